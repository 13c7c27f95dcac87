// This folder is the dialect of SQLite. syntax/ writes its SQL, driver/ runs statements through better-sqlite3, and
// inspection/ finds the types of a statement for `artery check`.
import type { Database } from 'better-sqlite3';
import type { DataSource, QueryRunner } from 'typeorm';
import type { Syntax } from '../../sql/syntax.js';
import type { Dialect, DialectFeatures } from '../dialect.js';
import type { DriverConnection } from '../driver-connection.js';
import type { Failure } from '../failure.js';
import type { KeysetSyntax } from '../keyset-syntax.js';
import type { TransactionControl } from '../transaction-control.js';
import type { WriteSyntax } from '../write-syntax.js';
import { SqliteDriverConnection } from './driver/sqlite.connection.js';
import { readSqliteFailure } from './driver/sqlite.failure.js';
import { sqliteJson, sqliteList, sqliteRows } from './driver/sqlite.values.js';
import { SqliteCatalog } from './sqlite.catalog.js';
import { SqliteTransactions } from './syntax/sqlite.transactions.js';
import { SqliteWrites } from './syntax/sqlite.writes.js';

const SYNTAX: Syntax = {
  quotes: { "'": "'", '"': '"', '`': '`', '[': ']' },
  backslashQuotes: '',
  escapeStrings: false,
  dollarQuotes: false,
  nestedComments: false,
  hashComments: false,
  dashCommentsNeedSpace: false,
  carriageReturnEndsComment: false,
  arraySlices: false,
  nativePlaceholder: /\?\d*|:\d+|(?<![\w$\u0080-\uffff])[@$]\w+/y,
};

export class SqliteDialect implements Dialect {
  readonly name = 'SQLite';
  readonly syntax = SYNTAX;
  readonly features: DialectFeatures = {
    returning: true,
    singleConnection: true,
    cancel: false,
    parameterTypes: false,
    numberedPlaceholders: false,
    nullsSortHigh: false,
  };
  readonly maxParameters = 32_766;
  readonly keepOrder = ' limit -1';
  readonly rowNumber = 'row_number() over ()';
  readonly likeEscape = " escape '\\'";
  readonly json = sqliteJson;
  readonly packRows = sqliteRows;
  readonly keyset: KeysetSyntax = { seek: 'statements' };
  readonly transactions: TransactionControl;
  readonly writes: WriteSyntax;
  readonly catalog: SqliteCatalog;
  private readonly connections = new WeakMap<Database, DriverConnection>();

  constructor(dataSource: DataSource) {
    this.transactions = new SqliteTransactions();
    this.writes = new SqliteWrites(dataSource);
    this.catalog = new SqliteCatalog(dataSource, (name) => this.quoteName(name));
  }

  quoteName(name: string): string {
    return `"${name.replaceAll('"', '""')}"`;
  }

  placeholder(): string {
    return '?';
  }

  inList(values: readonly unknown[], negated: boolean, bind: (value: unknown) => string): string {
    return `${negated ? 'not in' : 'in'} (${sqliteList(values, bind)})`;
  }

  connectionOf(client: unknown, runner: QueryRunner): DriverConnection {
    const database = client as Database;
    let connection = this.connections.get(database);
    if (!connection) this.connections.set(database, (connection = new SqliteDriverConnection(database, runner)));
    return connection;
  }

  readFailure(error: unknown): Failure | undefined {
    return readSqliteFailure(error);
  }
}
