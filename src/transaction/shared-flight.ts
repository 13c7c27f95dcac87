import { performance } from 'node:perf_hooks';
import type { QueryRunner } from 'typeorm';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from '../connection/connection-provider.js';
import type {
  DriverConnection,
  DriverOutcome,
  DriverRequest,
  DriverResult,
  LeadingStatement,
} from '../dialect/driver-connection.js';
import type { TransactionSender } from './transaction-sender.js';
import { transactionFailed } from './transaction.errors.js';

interface Call {
  readonly lease: FlightLease;
  readonly request: DriverRequest<unknown>;
  resolve(result: DriverResult<never>): void;
  reject(error: unknown): void;
}

/** What a flight needs of the transaction that it runs in. */
export interface FlightOwner {
  readonly lender: ConnectionProvider;
  readonly lease: ConnectionLease;
  readonly sender: TransactionSender;
  readonly deadline: number | undefined;
  /** Lets no more callers share the connection. */
  seal(): void;
  takeBack(failure: unknown): void;
}

const resolved = Promise.resolve();

/**
 * The statements of a transaction that were called in one turn of the event loop, as under `Promise.all`. They go out
 * in the order of the calls and in one round trip, after the deferred ones. The server stops at the first that fails.
 */
export class SharedFlight {
  /** The `performance.now()` at which the statement that is running began, if it had to wait for another. */
  startedAt = 0;
  private waiting: Call[] = [];
  private lent = 0;
  private isBusy = false;
  private failed: FlightLease | undefined;
  private refusal: { readonly cause: unknown } | undefined;

  constructor(readonly owner: FlightOwner) {}

  lend(request: LeaseRequest): ConnectionLease {
    this.failed = this.refusal = undefined;
    this.owner.sender.logDeferred();
    return new FlightLease(this, request, this.lent++);
  }

  add(call: Call): void {
    this.waiting.push(call);
    if (this.failed) return this.refuseWaiting();
    if (this.isBusy) return;
    this.isBusy = true;
    // A tick that a microtask asks for comes after all microtasks, and so after calls that first pass through awaits.
    void resolved.then(() => process.nextTick(() => this.send()));
  }

  release(lease: FlightLease, failure: unknown): void {
    this.owner.takeBack(failure);
    if (lease !== this.failed) return;
    this.refusal = { cause: failure };
    this.refuseWaiting();
  }

  private send(): void {
    const { owner } = this;
    // A caller who had to wait for its lease comes to execute some microtasks later than one who did not.
    const calls = this.waiting.splice(0).sort((one, other) => one.lease.position - other.lease.position);
    const leading = owner.sender.take();
    owner.seal();
    const requests = calls.map((call, at) => {
      let { request } = call;
      if (at === 0 && leading.length > 0) request = { ...request, before: [...leading, ...(request.before ?? [])] };
      // A prepared `set transaction` or `lock` may take a snapshot when the server checks it.
      if (call.lease.request.shareKey === undefined) request = { ...request, prepare: false };
      if (at === calls.length - 1 || call.lease.request.answersLate) return request;
      return { ...request, onOutcome: (outcome: DriverOutcome) => this.answerEarly(call, outcome) };
    });
    void owner.lease.connection.executeAll!(requests).then((outcomes) => this.answer(calls, outcomes, leading));
  }

  private answerEarly(call: Call, outcome: DriverOutcome): void {
    this.startedAt = performance.now();
    settle(call, outcome!);
  }

  private answer(calls: Call[], outcomes: DriverOutcome[], leading: readonly LeadingStatement[]): void {
    const last = outcomes.at(-1)!;
    const { lease } = calls[outcomes.length - 1];
    const isLeading = 'error' in last && last.isLeading;
    if (isLeading) this.owner.sender.fail(last.error, leading, lease.request.statement);
    outcomes.forEach((outcome, at) => settle(calls[at], outcome!));
    // The error that refuses the others has this one as its cause, so they wait until its caller has translated it.
    if (isLeading || outcomes.length < calls.length) this.failed = lease;
    this.waiting = [...calls.slice(outcomes.length), ...this.waiting];
    if (!this.failed && this.waiting.length > 0) return this.send();
    this.isBusy = false;
  }

  private refuseWaiting(): void {
    if (!this.refusal) return;
    for (const call of this.waiting.splice(0)) {
      call.reject(transactionFailed(call.lease.request.statement, this.refusal.cause));
    }
  }
}

function settle(call: Call, outcome: NonNullable<DriverOutcome>): void {
  if ('error' in outcome) call.reject(outcome.error);
  else call.resolve(outcome as DriverResult<never>);
}

/** The lease of one statement in a flight. It is its own connection, which can only execute and be stopped. */
class FlightLease implements ConnectionLease {
  readonly runner: QueryRunner;
  readonly client: unknown;
  readonly connection = this as Pick<DriverConnection, 'execute' | 'cancel' | 'destroy'> as DriverConnection;
  readonly deadline: number | undefined;
  readonly lender: ConnectionProvider;

  constructor(
    private readonly flight: SharedFlight,
    readonly request: LeaseRequest,
    readonly position: number,
  ) {
    ({ runner: this.runner, client: this.client } = flight.owner.lease);
    ({ deadline: this.deadline, lender: this.lender } = flight.owner);
  }

  get startedAt(): number {
    return this.flight.startedAt;
  }

  execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    return new Promise((resolve, reject) => this.flight.add({ lease: this, request, resolve, reject }));
  }

  cancel(): Promise<void> {
    return this.flight.owner.lease.connection.cancel();
  }

  destroy(): void {
    this.flight.owner.lease.connection.destroy();
  }

  release(failure?: unknown): void {
    this.flight.release(this, failure);
  }
}
