import { performance } from 'node:perf_hooks';
import { ConnectionMutex } from '../connection/connection-mutex.js';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from '../connection/connection-provider.js';
import { SAVEPOINT_STALL_MS } from '../connection/timeouts.js';
import { DatabaseError } from '../errors/database.errors.js';
import { SharedFlight, type FlightOwner } from './shared-flight.js';
import type { TransactionSender } from './transaction-sender.js';
import { savepointStalled } from './transaction.errors.js';

/**
 * The one connection of a transaction, which it lends on to one statement, one flight of statements or one savepoint
 * at a time. That is why other work waits while a savepoint is open.
 */
export class TransactionConnection implements FlightOwner {
  readonly mutex = new ConnectionMutex({
    stallMs: SAVEPOINT_STALL_MS,
    activeAt: () => this.activeAt(),
    expired: ({ statement }) => savepointStalled(statement, SAVEPOINT_STALL_MS),
  });
  private lastUsedAt = performance.now();
  private flight: SharedFlight | undefined;

  constructor(
    readonly lender: ConnectionProvider & { fail(error: DatabaseError): void },
    readonly lease: ConnectionLease,
    readonly sender: TransactionSender,
    readonly deadline: number | undefined,
    private readonly savepoint: () => TransactionConnection | undefined,
  ) {}

  /** Gives no promise when the connection is free, or can be shared. */
  lock({ statement, shareKey }: LeaseRequest): Promise<void> | undefined {
    return this.mutex.lock({ statement, shareKey: this.sender.pipelines ? shareKey : undefined });
  }

  /** A lease for the caller who has just got the lock. Releasing it gives the lock back. */
  lend(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    const { lender, sender, deadline } = this;
    if (request.executesOnce && sender.pipelines) return (this.flight ??= new SharedFlight(this)).lend(request);
    const { runner, client, connection } = this.lease;
    const lease = { runner, client, connection, lender, deadline, release: this.takeBack };
    if (request.forTransaction || !sender.hasDeferred) return lease;
    return sender.flush(request.statement).then(
      () => lease,
      (error: unknown) => {
        lease.release(error);
        throw error;
      },
    );
  }

  /** Keeps the lock for as long as the promise that `work` gives, if it gives one. */
  exclusively(request: LeaseRequest, work: () => Promise<void> | undefined): Promise<void> | undefined {
    const run = (): Promise<void> | undefined => work()?.finally(() => this.mutex.unlock()) ?? void this.mutex.unlock();
    return this.mutex.lock({ statement: request.statement })?.then(run) ?? run();
  }

  seal(): void {
    this.mutex.seal();
  }

  readonly takeBack = (failure: unknown): void => {
    if (failure instanceof DatabaseError) this.lender.fail(failure);
    this.lastUsedAt = performance.now();
    this.mutex.unlock();
  };

  /** When the connection last did something. Waiting for a busy savepoint is fine, but an idle one may never end. */
  private activeAt(): number {
    return this.savepoint()?.activeAt() ?? (this.mutex.isLocked ? performance.now() : this.lastUsedAt);
  }
}
