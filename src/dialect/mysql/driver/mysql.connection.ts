import type { FieldPacket, PoolConnection, QueryOptions } from 'mysql2';
import type {
  ResultColumn,
  DriverConnection,
  DriverCursor,
  DriverRequest,
  DriverResult,
} from '../../driver-connection.js';
import { killQuery } from './mysql.cancel.js';
import type { MysqlColumns } from './mysql.columns.js';
import { MysqlCursor } from './mysql.cursor.js';
import { endsConnection, interruption, isStale, isTooManyStatements } from './mysql.failure.js';
import { isBusy, preparedFields, sever, type MysqlDriver } from './mysql.internals.js';
import { mayWrite, readAnswer, type Answer } from './mysql.results.js';
import type { MysqlSettings } from './mysql.settings.js';
import { MysqlStatements } from './mysql.statements.js';

export interface ConnectionContext {
  readonly settings: MysqlSettings;
  readonly driver: MysqlDriver;
  readonly columns: MysqlColumns;
}

/** Every statement goes through the binary protocol, so that the server binds its values. */
export class MysqlDriverConnection implements DriverConnection {
  private readonly statements: MysqlStatements;
  private running = 0;
  private cancels = 0;
  private cancelling: Promise<void> | undefined;
  private cursor: MysqlCursor<unknown> | undefined;

  constructor(
    private readonly connection: PoolConnection,
    private readonly context: ConnectionContext,
  ) {
    this.statements = new MysqlStatements(connection, context.settings, context.driver.TypedParameter);
    // mysql2 listens for one error only. A second, from a command on the dead connection, would end the process.
    connection.on('error', () => undefined);
  }

  async execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    const options = this.statements.options(request);
    const cancels = this.cancels;
    let answer: Answer;
    this.running++;
    try {
      answer = await this.withFreshRetry(request.text, () => this.send(options));
    } finally {
      this.running--;
      this.statements.settle(request);
    }
    const outcome = readAnswer(answer, request.text);
    if (!outcome.fields) return { rows: [], affected: outcome.affected, insertId: outcome.insertId };
    // Stopped in SLEEP, GET_LOCK or BENCHMARK, a read does not fail: it gives a wrong value.
    if (cancels !== this.cancels && !mayWrite(request.text)) throw interruption();
    const read = request.reader(this.context.columns.of(outcome.fields));
    const laterSets = outcome.later?.map(({ fields, rows }) => ({ columns: this.context.columns.of(fields), rows }));
    return { rows: outcome.rows.map((cells) => read(cells)), affected: outcome.rows.length, laterSets };
  }

  openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    return this.withFreshRetry(request.text, async () => {
      const cursor: MysqlCursor<Row> = new MysqlCursor(this.connection, {
        reader: (fields) => request.reader(this.context.columns.of(fields)),
        kill: () => killQuery(this.connection, this.context.driver),
        onEnd: (error) => {
          if (this.cursor === cursor) this.cursor = undefined;
          if (endsConnection(error)) this.destroy();
          this.statements.settle(request);
        },
      });
      const options = this.statements.options(request);
      // The connection runs one statement at a time, and this one must be the one that a pause or a kill meets.
      await this.cursor?.setAside();
      this.cursor = cursor;
      await cursor.open(options);
      return cursor;
    });
  }

  async describe(text: string): Promise<readonly ResultColumn[]> {
    const fields = await this.withFreshRetry(text, () => this.prepareOnly(text));
    return this.context.columns.of(fields);
  }

  cancel(): Promise<void> {
    if (this.cursor) return this.cursor.cancel();
    if (this.running === 0 && !isBusy(this.connection)) return Promise.resolve();
    return (this.cancelling ??= this.killRunning());
  }

  destroy(): void {
    sever(this.connection);
  }

  /** While paused, the connection starts no further statement for a late KILL to hit. */
  private async killRunning(): Promise<void> {
    this.cancels++;
    this.connection.pause();
    const killed = await killQuery(this.connection, this.context.driver);
    this.cancelling = undefined;
    if (killed) this.connection.resume();
    else this.destroy();
  }

  private send(options: QueryOptions): Promise<Answer> {
    return new Promise((resolve, reject) => {
      this.connection.execute(options, (error, result, fields) =>
        error ? reject(error) : resolve({ result, fields }),
      );
    });
  }

  private prepareOnly(text: string): Promise<readonly FieldPacket[]> {
    return new Promise((resolve, reject) => {
      this.connection.prepare(text, (error, statement) => {
        if (error) return reject(error);
        statement.close();
        resolve(preparedFields(statement));
      });
    });
  }

  /** Both failures come before the statement runs, and leave a transaction as it was. */
  private async withFreshRetry<Result>(text: string, attempt: () => Promise<Result>): Promise<Result> {
    for (let retried = false; ; retried = true) {
      try {
        return await attempt();
      } catch (error) {
        if (endsConnection(error)) this.destroy();
        if (retried) throw error;
        if (isStale(error)) this.statements.forget(text);
        else if (isTooManyStatements(error)) this.statements.forgetAll();
        else throw error;
      }
    }
  }
}
