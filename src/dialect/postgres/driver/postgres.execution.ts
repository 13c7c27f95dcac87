import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import type { Cells, DriverOutcome, DriverRequest, LeadingStatement } from '../../driver-connection.js';
import type { Conversation } from './postgres.exchange.js';
import { markStale } from './postgres.failure.js';
import { cellsReader, Flight, type FlightFailure, type FlightHost, Step } from './postgres.flight.js';
import type { ParameterTypes, PostgresParameters, TypeSource } from './postgres.parameters.js';

export interface ExecutionHost extends FlightHost, TypeSource {
  readonly parameters: PostgresParameters;
  /** Whether the connection is one server session. Behind a pooler it is not, and nothing stays prepared. */
  readonly isDirect: boolean | undefined;
  converse(conversation: Conversation): void;
}

/** The server takes 65,535, but pg reads their number as a signed 16-bit integer. */
export const MAX_PARAMETERS = 32_767;
/** In a transaction, a flight ends after this many bytes of values, which bounds what waits in the socket's buffer. */
const MAX_FLIGHT_BYTES = 1 << 20;

const SAVEPOINT = 'SAVEPOINT artery_after';

/** A step, with the index of the request that it belongs to: as the request itself, or as its `before` or `after`. */
class RequestStep extends Step {
  index = 0;
  isLeading = false;
}

/**
 * Runs a list of requests, in one flight if it can. It needs more flights if a parameter's type must be learnt first,
 * if the values are too large for one, or if a prepared statement turns out to be stale.
 */
export class Execution {
  private outcomes: DriverOutcome[] = [];
  /** The first request that has not been sent. */
  private next = 0;
  /** The last request whose leading statements have run in the transaction. */
  private led = -1;
  private learnt: Map<string, ParameterTypes> | undefined;
  private isRetry = false;
  private mustRollBack = false;
  private readonly inTransaction: boolean;

  constructor(
    private readonly host: ExecutionHost,
    private readonly requests: readonly DriverRequest<unknown>[],
    private readonly done: (outcomes: DriverOutcome[]) => void,
  ) {
    this.inTransaction = requests[0].inTransaction;
  }

  send(): void {
    const { requests, inTransaction } = this;
    const steps: RequestStep[] = [];
    if (this.mustRollBack) steps.push(this.leadingStep({ text: 'ROLLBACK' }, 0));
    this.mustRollBack = false;
    for (let bytes = 0; this.next < requests.length && bytes < MAX_FLIGHT_BYTES; this.next++) {
      const index = this.next;
      const request = requests[index];
      let isLeading = true;
      try {
        if (request.before && index > this.led)
          for (const each of request.before) steps.push(this.leadingStep(each, index));
        if (inTransaction) this.led = index;
        isLeading = false;
        const step = this.stepOf(request, index);
        if (!step.encoded) return this.sendToLearn(steps, step);
        steps.push(step);
        if (request.after && index === requests.length - 1) this.addTrailing(steps, index);
        if (inTransaction && requests.length > 1) bytes += sizeOf(step.encoded);
      } catch (error) {
        // What comes later may rely on a leading statement, so then nothing is sent.
        if (isLeading) return this.done([{ error, isLeading }]);
        this.outcomes[index] = { error, isLeading };
        if (!inTransaction) return this.done(this.outcomes);
      }
    }
    if (steps.length === 0) return this.done(this.outcomes);
    this.host.converse(new Flight(this.host, steps, this));
  }

  onAnswer(steps: readonly Step[], failure?: FlightFailure): void {
    const last = steps[steps.length - 1];
    const isRecorded = this.inTransaction || last.encoded !== undefined;
    for (const step of isRecorded ? (steps as RequestStep[]) : []) {
      if (step === failure?.step) break;
      if (step.isTrailing) this.recordTrailing(step);
      else if (!step.isLeading && step.encoded) this.outcomes[step.index] = step.outcome();
    }
    if (failure?.step.isTrailing) return this.dropTrailing(failure);
    if (failure) return this.fail(failure);
    if (!last.encoded) return this.learn(last as RequestStep);
    if (this.next < this.requests.length) this.send();
    else this.done(this.outcomes);
  }

  /** In a transaction it runs under a savepoint, since its failure would otherwise end the transaction. */
  private addTrailing(steps: RequestStep[], index: number): void {
    const request = this.requests[index];
    const { text, values } = request.after!;
    const read = this.stepOf({ ...request, text, values, reader: cellsReader }, index);
    if (!read.encoded) return;
    const control = (command: string): RequestStep => this.leadingStep({ text: command }, index);
    for (const step of this.inTransaction ? [control(SAVEPOINT), read, control(`RELEASE ${SAVEPOINT}`)] : [read]) {
      step.isTrailing = true;
      steps.push(step);
    }
  }

  private recordTrailing({ index, isLeading, rows, decoding }: RequestStep): void {
    const outcome = this.outcomes[index]!;
    if (isLeading || decoding || 'error' in outcome) return;
    this.outcomes[index] = { rows: outcome.rows, affected: outcome.affected, afterRows: rows as Cells[] };
  }

  /** The request keeps its result, unless the connection or the implicit commit is what failed. */
  private dropTrailing(failure: FlightFailure): void {
    const { index, isComplete, request } = failure.step as RequestStep;
    const fail = (): void => {
      this.outcomes[index] = { error: failure.error, isLeading: false };
      this.done(this.outcomes);
    };
    this.host.parameters.forget(request.text);
    if (isComplete || !isRefusal(failure.error)) return fail();
    if (!this.inTransaction) return this.done(this.outcomes);
    const undo = ['ROLLBACK TO', 'RELEASE'].map((verb) => this.leadingStep({ text: `${verb} ${SAVEPOINT}` }, index));
    const onAnswer = (_: unknown, again?: FlightFailure): void => (again ? fail() : this.done(this.outcomes));
    this.host.converse(new Flight(this.host, undo, { onAnswer }));
  }

  /** Outside a transaction the requests are all or none, so none runs yet. A leading one may set the search_path. */
  private sendToLearn(steps: RequestStep[], unknown: RequestStep): void {
    const before = this.inTransaction ? steps : steps.filter((step) => step.isLeading);
    if (!this.inTransaction) this.next = 0;
    this.host.converse(new Flight(this.host, [...before, unknown], this));
  }

  private learn(step: RequestStep): void {
    const { text } = step.request;
    this.host.parameters.learn(text, step.statement.oids!, this.host).then(
      (types) => {
        (this.learnt ??= new Map()).set(text, types);
        this.send();
      },
      (error: unknown) => this.fail({ error, step, mayBeStale: false }),
    );
  }

  private fail({ error, step, mayBeStale }: FlightFailure): void {
    const { index, isLeading, request } = step as RequestStep;
    this.host.parameters.forget(request.text);
    if (mayBeStale && !this.isRetry && this.isRepeatable(index)) {
      this.isRetry = true;
      this.mustRollBack = this.inTransaction;
      this.outcomes = [];
      this.next = 0;
      this.led = -1;
      return this.send();
    }
    // Other statements are likely stale too, on every connection, and each would fail another attempt.
    if (mayBeStale) this.host.guards.forgetAll();
    this.outcomes.length = Math.min(this.outcomes.length, index);
    this.outcomes[index] = { error: mayBeStale ? markStale(error) : error, isLeading };
    this.done(this.outcomes);
  }

  /** A failure ends the transaction, so only its first statement can be tried again. */
  private isRepeatable(index: number): boolean {
    return !this.inTransaction || (index === 0 && this.requests[0].before?.[0]?.begins === true);
  }

  private leadingStep({ text, values = [] }: LeadingStatement, index: number): RequestStep {
    const prepare = values.length > 0 && this.requests[index].prepare;
    const step = this.stepOf({ text, values, prepare, inTransaction: this.inTransaction, reader: cellsReader }, index);
    step.isLeading = true;
    return step;
  }

  private stepOf(request: DriverRequest<unknown>, index: number): RequestStep {
    const { text, values, prepare } = request;
    if (values.length > MAX_PARAMETERS) {
      throw new InvalidArgumentError(
        `The statement binds ${values.length} values, with those that paging adds, and PostgreSQL takes ` +
          `${MAX_PARAMETERS}. Pass a list as one value, with in (...).`,
      );
    }
    const { parameters, statements, isDirect } = this.host;
    const isNamed =
      prepare !== false && isDirect === true && !this.isRetry && (prepare === 'always' || this.isRepeatable(index));
    const encoded = parameters.encode(text, values, this.learnt?.get(text), isNamed ? statements : undefined);
    const step = new RequestStep(request, encoded, isNamed && encoded !== undefined);
    step.index = index;
    return step;
  }
}

/** The server refused one statement, and the session goes on. Classes 08 and 57P end it. */
function isRefusal(error: unknown): boolean {
  const { severity, code = '' } = error as { severity?: string; code?: string };
  return severity !== undefined && severity !== 'FATAL' && !/^(?:08|57P)/.test(code);
}

function sizeOf(encoded: readonly unknown[]): number {
  let size = 0;
  for (const value of encoded) size += 4 + ((value as string | Buffer | null)?.length ?? 0);
  return size;
}
