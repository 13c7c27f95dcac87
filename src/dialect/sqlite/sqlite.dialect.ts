import type { Database } from 'better-sqlite3';
import type { DataSource, QueryRunner } from 'typeorm';
import type { Syntax } from '../../sql/syntax.js';
import type { Dialect, DialectFeatures } from '../dialect.js';
import type { Failure } from '../failure.js';
import type { TransactionControl } from '../transaction-control.js';
import type { Wire } from '../wire.js';
import type { WriteSyntax } from '../write-syntax.js';
import { readSqliteFailure } from './sqlite.failure.js';
import { SqliteTransactions } from './sqlite.transactions.js';
import { sqliteList } from './sqlite.values.js';
import { SqliteWire } from './sqlite.wire.js';
import { SqliteWrites } from './sqlite.writes.js';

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
  readonly transactions: TransactionControl;
  readonly writes: WriteSyntax;
  private readonly wires = new WeakMap<Database, Wire>();

  constructor(dataSource: DataSource) {
    this.transactions = new SqliteTransactions();
    this.writes = new SqliteWrites(dataSource);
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

  wire(connection: unknown, runner: QueryRunner): Wire {
    const database = connection as Database;
    let wire = this.wires.get(database);
    if (!wire) this.wires.set(database, (wire = new SqliteWire(database, runner)));
    return wire;
  }

  readFailure(error: unknown): Failure | undefined {
    return readSqliteFailure(error);
  }
}
