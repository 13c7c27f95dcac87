// This folder runs statements through better-sqlite3, on the one connection that a DataSource has. It converts values
// and cells, and sqlite.failure.ts translates SQLite's errors.
import type { Database, Statement } from 'better-sqlite3';
import type { QueryRunner } from 'typeorm';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type {
  Cells,
  ResultColumn,
  DriverConnection,
  DriverCursor,
  DriverRequest,
  DriverResult,
} from '../../driver-connection.js';
import { SqliteColumns } from './sqlite.columns.js';
import { SqliteCursor } from './sqlite.cursor.js';
import { locateFault } from './sqlite.failure.js';
import { watchConnection } from './sqlite.internals.js';
import { sqliteValue } from './sqlite.values.js';

type Prepared = Statement<[unknown[]], Cells>;

const KEPT_STATEMENTS = 500;
const LONGEST_KEPT_TEXT = 65_536;
const NO_COLUMNS: readonly ResultColumn[] = [];
// SQLite carries out many pragmas while it prepares them.
const PRAGMA = /^(?:\s+(?!\s)|--[^\n]*\n|\/\*[^*]*(?:\*(?!\/)[^*]*)*\*\/|explain\b|query\b|plan\b)*pragma\b/i;

/** The driver is synchronous: each method has done its work, or failed, by the time it returns its promise. */
export class SqliteDriverConnection implements DriverConnection {
  private readonly statements = new BoundedCache<string, Prepared>(KEPT_STATEMENTS);
  private readonly columns = new SqliteColumns();
  private readonly running = new Set<SqliteCursor<unknown>>();
  private watching = false;

  constructor(
    private readonly database: Database,
    private readonly runner: QueryRunner,
  ) {}

  execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    return new Promise((resolve) => resolve(this.run(request)));
  }

  async openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    const values = request.values.map(sqliteValue);
    this.watch();
    // TypeORM awaits between fetching a statement and running it. By the next turn of the event loop, none is in between.
    await new Promise((resolve) => setImmediate(resolve));
    // Never a kept statement: the driver locks it for as long as it is read.
    const statement = this.prepare(request.text);
    if (!isPureRead(statement)) {
      const { rows } = this.run(request);
      return { read: () => Promise.resolve(rows.splice(0)), close: () => Promise.resolve() };
    }
    const cursor: SqliteCursor<Row> = new SqliteCursor(
      statement.iterate(values),
      () => request.reader(this.columns.of(statement.columns())),
      () => this.running.delete(cursor),
    );
    this.running.add(cursor);
    cursor.start();
    return cursor;
  }

  describe(text: string): Promise<readonly ResultColumn[]> {
    return new Promise((resolve) => {
      // SQLite notices that another connection has changed the schema only when it runs a statement.
      this.database.prepare('select 1 from sqlite_master limit 1').get();
      const statement = PRAGMA.test(text) ? undefined : this.prepare(text);
      resolve(statement?.reader ? this.columns.of(statement.columns()) : NO_COLUMNS);
    });
  }

  /** There is nothing to cancel. A statement blocks the thread until it ends, so none can be running at this point. */
  cancel(): Promise<void> {
    return Promise.resolve();
  }

  /**
   * Rolls back in place of closing. The one connection cannot be replaced, and an in-memory database would go with it.
   */
  destroy(): void {
    if (!this.database.open || !this.database.inTransaction) return;
    this.database.exec('rollback');
  }

  private run<Row>(request: DriverRequest<Row>): DriverResult<Row> {
    const values = request.values.map(sqliteValue);
    const statement = this.statements.get(request.text) ?? this.prepareToRun(request);
    if (!isPureRead(statement)) this.setCursorsAside();
    if (!statement.reader) return { rows: [], affected: statement.run(values).changes };
    const rows = statement.all(values);
    // Only once it has run does a kept statement know that the schema has changed.
    const read = request.reader(this.columns.ofStatement(statement));
    return { rows: rows.map((cells) => read(cells)), affected: rows.length };
  }

  private prepareToRun({ text, prepare }: DriverRequest<unknown>): Prepared {
    const statement = this.prepare(text);
    const keep = prepare && text.length <= LONGEST_KEPT_TEXT && !PRAGMA.test(text);
    return keep ? this.statements.set(text, statement) : statement;
  }

  private prepare(text: string): Prepared {
    try {
      const statement: Prepared = this.database.prepare(text);
      return statement.reader ? statement.raw().safeIntegers() : statement;
    } catch (error) {
      throw locateFault(error, text, (prefix) => PRAGMA.test(prefix) || this.database.prepare(prefix));
    }
  }

  private watch(): void {
    if (this.watching) return;
    this.watching = true;
    watchConnection(this.database, this.runner, {
      beforeStatement: (statement) => {
        if (!statement || !isPureRead(statement)) this.setCursorsAside();
      },
      beforeClose: () => this.running.forEach((cursor) => cursor.abort()),
    });
  }

  /** The driver refuses a write while a statement is half read, and SQLite might show the write to that statement. */
  private setCursorsAside(): void {
    for (const cursor of this.running) cursor.setAside();
  }
}

function isPureRead(statement: Pick<Statement, 'reader' | 'readonly'>): boolean {
  return statement.reader && statement.readonly;
}
