// This folder is the dialect of PostgreSQL. syntax/ writes its SQL, driver/ runs statements on a client of pg, and
// inspection/ finds the types of a statement for `artery check`.
import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../errors/usage.errors.js';
import type { Syntax } from '../../sql/syntax.js';
import type { Dialect, DialectFeatures } from '../dialect.js';
import type { DriverConnection } from '../driver-connection.js';
import type { Failure } from '../failure.js';
import { PostgresColumns } from './driver/postgres.columns.js';
import { PostgresDriverConnection, type ConnectionTools } from './driver/postgres.connection.js';
import { defineExchange } from './driver/postgres.exchange.js';
import { MAX_PARAMETERS } from './driver/postgres.execution.js';
import { readPostgresFailure } from './driver/postgres.failure.js';
import { StatementGuards } from './driver/postgres.guards.js';
import { type PgClient, type PgModule, pgModuleOf, valueEncoderOf } from './driver/postgres.internals.js';
import { PostgresParameters } from './driver/postgres.parameters.js';
import { guardNewConnections } from './driver/postgres.pools.js';
import { PostgresCatalog } from './postgres.catalog.js';
import { PostgresTransactions } from './syntax/postgres.transactions.js';
import { PostgresWrites } from './syntax/postgres.writes.js';

const POSTGRES_SYNTAX: Syntax = {
  quotes: { "'": "'", '"': '"' },
  backslashQuotes: '',
  escapeStrings: true,
  dollarQuotes: true,
  nestedComments: true,
  hashComments: false,
  dashCommentsNeedSpace: false,
  carriageReturnEndsComment: true,
  arraySlices: true,
  nativePlaceholder: /\$\d+/y,
};

export class PostgresDialect implements Dialect {
  readonly name = 'PostgreSQL';
  readonly syntax = POSTGRES_SYNTAX;
  readonly features: DialectFeatures = {
    returning: true,
    singleConnection: false,
    cancel: true,
    parameterTypes: true,
    numberedPlaceholders: true,
    lockOf: true,
    nullsSortHigh: true,
  };
  readonly maxParameters = MAX_PARAMETERS;
  readonly maxNameBytes = 63;
  readonly keepOrder = '';
  readonly rowNumber = 'row_number() over ()';
  readonly likeEscape = '';
  readonly transactions: PostgresTransactions;
  readonly writes: PostgresWrites;
  readonly catalog = new PostgresCatalog((name) => this.quoteName(name));
  private readonly pg: PgModule;
  private readonly tools: ConnectionTools;
  private readonly connections = new WeakMap<PgClient, PostgresDriverConnection>();

  constructor(private readonly dataSource: DataSource) {
    this.pg = pgModuleOf(dataSource);
    if (!('prepare' in this.pg.Query.prototype)) {
      throw new DefinitionError(
        "Artery needs pg's JavaScript client, and TypeORM has picked pg-native. " +
          "Uninstall pg-native, or give TypeORM the option driver: { ...pg, native: null }, with import pg from 'pg'.",
      );
    }
    guardNewConnections(dataSource);
    this.transactions = new PostgresTransactions();
    this.writes = new PostgresWrites(dataSource, valueEncoderOf(this.pg));
    this.tools = {
      Exchange: defineExchange(this.pg),
      columns: new PostgresColumns(),
      guards: new StatementGuards(POSTGRES_SYNTAX),
      parameters: new PostgresParameters(this.pg),
    };
  }

  quoteName(name: string): string {
    return `"${name.replaceAll('"', '""')}"`;
  }

  placeholder(position: number): string {
    return `$${position}`;
  }

  inList(values: readonly unknown[], negated: boolean, bind: (value: unknown) => string): string {
    return `${negated ? '<> all' : '= any'}(${bind(this.tools.parameters.encodeList(values))})`;
  }

  connectionOf(client: PgClient): DriverConnection {
    let connection = this.connections.get(client);
    if (!connection) {
      // A DataSource that is initialised later, or again, has new pools.
      guardNewConnections(this.dataSource);
      this.connections.set(client, (connection = new PostgresDriverConnection(client, this.tools)));
    }
    return connection;
  }

  readFailure(error: unknown): Failure | undefined {
    return readPostgresFailure(error);
  }

  assertPipelining(): void {
    if (!('_pulsePipelinedQueryQueue' in this.pg.Client.prototype)) {
      throw new DefinitionError(
        'pipeline: true needs a pg that has pipeline mode, and the installed one is too old. Upgrade pg to 8.23 or later, or leave pipeline off.',
      );
    }
  }
}
