import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../errors/usage.errors.js';
import type { Syntax } from '../../sql/syntax.js';
import type { Dialect, DialectFeatures } from '../dialect.js';
import type { Failure } from '../failure.js';
import type { Wire } from '../wire.js';
import { type PgClient, type PgModule, pgModuleOf, valueEncoderOf } from './pg-internals.js';
import { PostgresColumns } from './postgres.columns.js';
import { defineExchange } from './postgres.exchange.js';
import { readPostgresFailure } from './postgres.failure.js';
import { PostgresParameters } from './postgres.parameters.js';
import { guardNewConnections } from './postgres.pools.js';
import { PostgresTransactions } from './postgres.transactions.js';
import { PostgresWire, type WireTools } from './postgres.wire.js';
import { PostgresWrites } from './postgres.writes.js';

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
    nullsSortHigh: true,
  };
  // The server takes 65,535, but pg reads their number as a signed 16-bit integer, and throws where nothing can catch it.
  readonly maxParameters = 32_767;
  readonly maxNameBytes = 63;
  readonly keepOrder = '';
  readonly rowNumber = 'row_number() over ()';
  readonly likeEscape = '';
  readonly transactions: PostgresTransactions;
  readonly writes: PostgresWrites;
  private readonly pg: PgModule;
  private readonly tools: WireTools;
  private readonly wires = new WeakMap<PgClient, PostgresWire>();

  constructor(private readonly dataSource: DataSource) {
    this.pg = pgModuleOf(dataSource);
    if (!('prepare' in this.pg.Query.prototype)) {
      throw new DefinitionError(
        "Artery needs pg's JavaScript client, and TypeORM has picked pg-native. Uninstall pg-native, or set nativeDriver: false.",
      );
    }
    guardNewConnections(dataSource);
    this.transactions = new PostgresTransactions();
    this.writes = new PostgresWrites(dataSource, valueEncoderOf(this.pg));
    this.tools = {
      Exchange: defineExchange(this.pg),
      columns: new PostgresColumns(),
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

  wire(connection: unknown): Wire {
    const client = connection as PgClient;
    let wire = this.wires.get(client);
    if (!wire) {
      // A DataSource that is initialised later, or again, has new pools.
      guardNewConnections(this.dataSource);
      this.wires.set(client, (wire = new PostgresWire(client, this.tools)));
    }
    return wire;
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
