import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionProvider } from '../connection/connection-provider.js';
import { QueryTimeoutError, SerializationError } from '../errors/database.errors.js';
import type { TransactionDefinition } from './transaction-definition.js';
import { Transaction, type TransactionEnvironment } from './transaction.js';

export interface RunDefinition extends TransactionDefinition {
  /** Bounds each attempt. */
  readonly timeoutMs?: number;
  readonly retries?: number;
}

export type TransactionWork<Result> = (transaction: Transaction) => Result | Promise<Result>;

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 1000;

/** Runs `work` in a new transaction or savepoint, with its timeout and retries. It resolves only if that committed. */
export async function runTransaction<Result>(
  environment: TransactionEnvironment,
  provider: ConnectionProvider,
  definition: RunDefinition,
  work: TransactionWork<Result>,
): Promise<Result> {
  for (let retried = 0; ; retried++) {
    const attempt = new Attempt(environment, definition);
    try {
      return await attempt.run(provider, work);
    } catch (error) {
      if (retried >= (definition.retries ?? 0) || !attempt.lostConflict(error)) throw error;
    }
    // The random part keeps the losers of one conflict from meeting again.
    await sleep(Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** retried) * (0.25 + 0.75 * Math.random()));
  }
}

class Attempt {
  private transaction: Transaction | undefined;
  private timer: NodeJS.Timeout | undefined;
  private abortedBy: Error | undefined;
  private interrupt: ((error: Error) => void) | undefined;

  constructor(
    private readonly environment: TransactionEnvironment,
    private readonly definition: RunDefinition,
  ) {}

  async run<Result>(provider: ConnectionProvider, work: TransactionWork<Result>): Promise<Result> {
    const { timeoutMs, waitMs = timeoutMs } = this.definition;
    const deadline = timeoutMs === undefined ? undefined : performance.now() + timeoutMs;
    try {
      const definition = timeoutMs === undefined ? this.definition : { ...this.definition, waitMs, deadline };
      const transaction = await Transaction.begin(this.environment, provider, definition, (each) => this.watch(each));
      const result = await this.runOrRollBack(transaction, work);
      await transaction.commit();
      return result;
    } finally {
      clearTimeout(this.timer);
    }
  }

  /** The work may have caught or wrapped the error, or met it as TypeORM's, so the transaction is asked too. */
  lostConflict(error: unknown): boolean {
    const { outcome, failure } = this.transaction ?? {};
    return outcome === 'rolledBack' && [error, failure?.error].some((each) => each instanceof SerializationError);
  }

  private watch(transaction: Transaction): void {
    const { deadline } = transaction.definition;
    this.transaction = transaction;
    // V8 makes a function literal that is assigned to a property in its old heap, where it would keep all this alive.
    const onAbort = (error: Error): void => this.interrupt?.((this.abortedBy = error));
    transaction.onAbort = onAbort;
    if (deadline === undefined) return;
    this.timer = setTimeout(() => transaction.abort(this.timedOut()), Math.max(0, deadline - performance.now()));
  }

  private async runOrRollBack<Result>(transaction: Transaction, work: TransactionWork<Result>): Promise<Result> {
    try {
      if (transaction.failure) throw transaction.failure.error;
      return await new Promise<Result>((resolve, reject) => {
        this.interrupt = reject;
        Promise.resolve(this.environment.context.inside(transaction, () => work(transaction))).then(resolve, reject);
      });
    } catch (error) {
      await transaction.rollback();
      // The error was made in a timer or in the app's shutdown, whose stacks say nothing of the caller.
      if (this.abortedBy && error === this.abortedBy) Error.captureStackTrace(this.abortedBy);
      throw error;
    }
  }

  private timedOut(): QueryTimeoutError {
    const { statement, timeoutMs, nested } = this.definition;
    const what = nested ? "'nested' part of the transaction" : 'transaction';
    return new QueryTimeoutError(
      `The ${what} took longer than its timeoutMs of ${timeoutMs} and was rolled back. Shorten it, or raise the limit.`,
      { statement },
    );
  }
}
