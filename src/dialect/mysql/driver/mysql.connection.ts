// This folder runs statements on a connection of mysql2. It prepares them, encodes their values and reads their rows,
// all at once or through a cursor. mysql.failure.ts translates the server's errors.
import type { FieldPacket, PoolConnection } from 'mysql2';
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
import { readAnswer, type Answer } from './mysql.results.js';
import { MysqlSession } from './mysql.session.js';
import type { MysqlSettings } from './mysql.settings.js';
import { MysqlStatements } from './mysql.statements.js';
import { writeSurvivesKill } from './mysql.text.js';

export interface ConnectionContext {
  readonly settings: MysqlSettings;
  readonly driver: MysqlDriver;
  readonly columns: MysqlColumns;
}

/** Every statement goes through the binary protocol, so that the server binds its values. */
export class MysqlDriverConnection implements DriverConnection {
  private readonly session: MysqlSession;
  private readonly statements: MysqlStatements;
  private running = 0;
  private cancels = 0;
  private cancelling: Promise<void> | undefined;
  private cursor: MysqlCursor<unknown> | undefined;

  constructor(
    private readonly connection: PoolConnection,
    private readonly context: ConnectionContext,
  ) {
    this.session = new MysqlSession(connection);
    this.statements = new MysqlStatements(connection, this.session, context.settings, context.driver.TypedParameter);
    // mysql2 listens for one error only. A second, from a command on the dead connection, would end the process.
    connection.on('error', () => undefined);
  }

  async execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    const cancels = this.cancels;
    let answer: Answer;
    let restore = false;
    this.running++;
    try {
      if (!request.inTransaction && !this.session.commitsAlone) restore = await this.session.commitAlone();
      answer = await (!request.inTransaction && writeSurvivesKill(request.text)
        ? this.session.atomically(() => this.sendUnlessCancelled(request, cancels))
        : this.sendUnlessCancelled(request, cancels));
    } finally {
      this.running--;
      if (restore) this.session.restoreAutocommit();
    }
    const outcome = readAnswer(answer, request.text);
    if (!outcome.fields) return { rows: [], affected: outcome.affected, insertId: outcome.insertId };
    const read = request.reader(this.context.columns.ofStatement(request.text, outcome.fields));
    const laterSets = outcome.later?.map(({ fields, rows }) => ({ columns: this.context.columns.of(fields), rows }));
    return { rows: outcome.rows.map((cells) => read(cells)), affected: outcome.rows.length, laterSets };
  }

  openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    return this.withFreshRetry(async () => {
      // The connection runs one statement at a time. An open cursor is read to its end first, so that a pause or a KILL
      // reaches this statement and not the cursor's.
      await this.cursor?.setAside();
      const execution = this.statements.start(request);
      const restore = !request.inTransaction && !this.session.commitsAlone && (await this.session.commitAlone());
      const cursor: MysqlCursor<Row> = new MysqlCursor(this.connection, this.session, execution, {
        reader: (fields) => request.reader(this.context.columns.of(fields)),
        kill: () => killQuery(this.connection, this.context.driver),
        onEnd: (error) => {
          if (this.cursor === cursor) this.cursor = undefined;
          if (endsConnection(error)) this.destroy();
          if (restore) this.session.restoreAutocommit();
        },
      });
      this.cursor = cursor;
      await cursor.open();
      return cursor;
    });
  }

  beforeBegin(): Promise<void> | undefined {
    return this.session.commitsAlone ? undefined : this.session.endImplicitTransaction();
  }

  async describe(text: string): Promise<readonly ResultColumn[]> {
    const fields = await this.withFreshRetry(() => this.prepareOnly(text));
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

  /** Kills the running statement. The connection is paused meanwhile, so that a late KILL cannot hit the next one. */
  private async killRunning(): Promise<void> {
    this.cancels++;
    this.connection.pause();
    const killed = await killQuery(this.connection, this.context.driver);
    this.cancelling = undefined;
    if (killed) this.connection.resume();
    else this.destroy();
  }

  /** `cancels` is their count when the call began. */
  private async sendUnlessCancelled(request: DriverRequest<unknown>, cancels: number): Promise<Answer> {
    if (cancels !== this.cancels) throw interruption({ mayHaveRun: false });
    const answer = await this.withFreshRetry(() => this.send(request));
    // Stopped in SLEEP, GET_LOCK or BENCHMARK, a statement does not fail: it goes on with a wrong value, and may store it.
    if (cancels !== this.cancels) throw interruption({ mayHaveRun: true });
    return answer;
  }

  private async send(request: DriverRequest<unknown>): Promise<Answer> {
    const execution = this.statements.start(request);
    let command: object | undefined;
    try {
      return await new Promise((resolve, reject) => {
        command = this.connection.execute(execution.options, (error, result, fields) =>
          error ? reject(error) : resolve({ result, fields }),
        );
      });
    } catch (error) {
      command = undefined;
      throw error;
    } finally {
      execution.settle(command);
    }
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

  /** Both failures come before the statement runs, and leave a transaction as it was. A statement that failed is not kept. */
  private async withFreshRetry<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (let retried = false; ; retried = true) {
      try {
        return await attempt();
      } catch (error) {
        if (endsConnection(error)) this.destroy();
        if (retried) throw error;
        if (isTooManyStatements(error)) this.statements.closeAll();
        else if (!isStale(error)) throw error;
      }
    }
  }
}
