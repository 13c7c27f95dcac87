import { performance } from 'node:perf_hooks';
import type { DataSource } from 'typeorm';
import type { ConnectionLease } from '../connection/connection-provider.js';
import { hasQuerySubscribers } from '../connection/typeorm.internals.js';
import type { Dialect } from '../dialect/dialect.js';
import type { LeadingStatement } from '../dialect/driver-connection.js';
import { translateError } from '../dialect/translate-error.js';

const NONE: readonly LeadingStatement[] = [];
const ignoreRows = (): (() => void) => () => undefined;

/**
 * Sends the statements that steer one transaction on the server and its savepoints. BEGIN, SAVEPOINT and RELEASE have
 * no result that anybody waits for, so they are deferred: they go out with the next statement, or never if none comes.
 */
export class TransactionSender {
  private deferred: LeadingStatement[] = [];
  private logged = 0;

  constructor(
    private readonly environment: { readonly dataSource: DataSource; readonly dialect: Dialect },
    private readonly lease: ConnectionLease,
    /** Somebody has the driver's own client, and may use it at any time. Nothing can then be put off. */
    public isExposed: boolean,
    /** Fails the transaction and its savepoints, whose state on the server is unknown once a deferred statement fails. */
    private readonly failAll: (error: unknown) => void,
  ) {}

  /** With one connection in the process there is no round trip to save. A query subscriber may use the connection. */
  get defers(): boolean {
    const { dialect, dataSource } = this.environment;
    return !this.isExposed && !dialect.features.singleConnection && !hasQuerySubscribers(dataSource);
  }

  /** Whether several statements can go in one round trip. */
  get pipelines(): boolean {
    const { connection, runner } = this.lease;
    return (
      connection.executeAll !== undefined && !runner.isReleased && !hasQuerySubscribers(this.environment.dataSource)
    );
  }

  get hasDeferred(): boolean {
    return this.deferred.length > 0;
  }

  defer(...statements: readonly LeadingStatement[]): void {
    this.deferred.push(...statements);
  }

  /** Drops a statement and those after it, and gives true, if it has not been sent. */
  withdraw(statement: LeadingStatement | undefined): boolean {
    const at = statement ? this.deferred.indexOf(statement) : -1;
    if (at < 0) return false;
    this.deferred.length = at;
    this.logged = Math.min(this.logged, at);
    return true;
  }

  /** Before a rollback, which would undo them anyway. */
  withdrawAll(): void {
    this.withdraw(this.deferred[0]);
  }

  /** Called before a statement that will take them along is logged, so that the log keeps their order. */
  logDeferred(): void {
    while (this.logged < this.deferred.length) this.log(this.deferred[this.logged++]);
  }

  /** Gives the deferred statements to a caller who sends them, and who reports their failure to `fail`. */
  take(): readonly LeadingStatement[] {
    if (!this.hasDeferred) return NONE;
    this.logged = 0;
    return this.deferred.splice(0);
  }

  fail(error: unknown, sent: readonly LeadingStatement[], statement: string | undefined): unknown {
    const values = sent.flatMap((each) => each.values ?? []);
    const failure = translateError(this.environment.dialect, error, { statement, values });
    this.failAll(failure);
    return failure;
  }

  /** Sends what is deferred, for a caller who cannot take it along. Rejects with Artery's errors. */
  async flush(statement: string | undefined): Promise<void> {
    const statements = this.take();
    try {
      await this.sendAll(statements, this.pipelines);
    } catch (error) {
      throw this.fail(error, statements, statement);
    }
  }

  /** Sends what is deferred and then `texts`. `byTypeOrm` asks for TypeORM's errors, which only its runner gives. */
  send(texts: readonly string[], byTypeOrm = false): Promise<void> {
    const statements = [...this.take(), ...texts.map((text) => ({ text }))];
    return this.sendAll(statements, this.pipelines && !byTypeOrm);
  }

  private async sendAll(statements: readonly LeadingStatement[], together: boolean): Promise<void> {
    const { runner, connection } = this.lease;
    if (!together || (statements.length <= 1 && !statements[0]?.values)) {
      for (const { text, values } of statements) await runner.query(text, values as unknown[] | undefined);
      return;
    }
    const { logger, options } = this.environment.dataSource;
    const { text, values = [] } = statements[statements.length - 1];
    const before = statements.slice(0, -1);
    for (const statement of statements) this.log(statement);
    const started = performance.now();
    try {
      await connection.execute({ text, values, before, prepare: false, inTransaction: true, reader: ignoreRows });
    } catch (error) {
      logger.logQueryError(error as Error, text, values as unknown[], runner);
      throw error;
    }
    const ms = Math.round(performance.now() - started);
    if (ms > (options.maxQueryExecutionTime || Infinity)) logger.logQuerySlow(ms, text, values as unknown[], runner);
  }

  private log({ text, values }: LeadingStatement): void {
    this.environment.dataSource.logger.logQuery(text, values as unknown[] | undefined, this.lease.runner);
  }
}
