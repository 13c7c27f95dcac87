import type { DataSource } from 'typeorm';
import type { ConnectionLease, ConnectionProvider } from '../connection/connection-provider.js';
import { CrudRelationSupport } from '../crud/relations/relation-options.js';
import { createInspector } from '../dialect/create-inspector.js';
import type { DriverConnection, ResultColumn } from '../dialect/driver-connection.js';
import type { Inspector } from '../dialect/inspector.js';
import type { TemplateSettings } from '../execution/execution-options.js';
import { StatementResolver } from '../execution/statement-resolver.js';
import { StatementCatalog } from '../statement/statement.catalog.js';
import { StatementFactory } from '../statement/statement.factory.js';
import { QueryTemplate } from '../template/query.template.js';
import { UpdateTemplate } from '../template/update.template.js';
import type { Database } from '../transaction/database.js';
import { Databases } from '../transaction/databases.js';

/** The parts of the library that an app's root module would make, on one connection and without Nest. */
export interface Session {
  readonly database: Database;
  readonly resolver: StatementResolver;
  readonly factory: StatementFactory;
  readonly inspector: Inspector;
  /** Lends the session's one connection. */
  readonly provider: ConnectionProvider;
  close(): Promise<void>;
}

export async function openSession(dataSource: DataSource, settings: TemplateSettings): Promise<Session> {
  const databases = new Databases({ names: () => [], locate: () => dataSource }, {});
  const database = databases.get();
  const resolver = new StatementResolver(databases, settings);
  const templates = [new QueryTemplate(resolver), new UpdateTemplate(resolver)] as const;
  const lease = await database.provider().lease({});
  const { client, connection, runner } = lease;
  // The inspector and the start-up check describe the same text in turn, and one answer serves both.
  let last: { text: string; columns: Promise<readonly ResultColumn[]> } | undefined;
  const describe = (text: string): Promise<readonly ResultColumn[]> =>
    (last = last?.text === text ? last : { text, columns: connection.describe(text) }).columns;
  const describeAnew: typeof describe = (text) => {
    last = undefined;
    return describe(text);
  };
  const describing = (by: typeof describe): DriverConnection =>
    Object.create(connection, { describe: { value: by } }) as DriverConnection;
  const lent: ConnectionLease = { client, runner, connection: describing(describe), release: () => undefined };
  return {
    database,
    resolver,
    factory: new StatementFactory(databases, resolver, ...templates, new StatementCatalog(), new CrudRelationSupport()),
    inspector: createInspector(dataSource, database.dialect, {
      client,
      connection: describing(describeAnew),
      query: runner.query.bind(runner),
    }),
    provider: { inTransaction: false, lease: () => lent },
    async close() {
      lease.release();
      await dataSource.destroy();
    },
  };
}
