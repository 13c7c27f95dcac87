import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll } from '@jest/globals';
import { ArteryTenancy, ArteryTransactions, QueryTemplate, UpdateTemplate, type TenantId } from 'nestjs-artery';
import type { DataSourceOptions } from 'typeorm';
import { runDirectly } from '../support/direct-connection.js';
import {
  createTestDatabase,
  startApp,
  type StartAppOptions,
  type TestApp,
  type TestDatabase,
} from '../support/index.js';

export const byPolicy = { property: 'tenantId', settings: (id: TenantId) => ({ 'app.tenant': String(id) }) };

export const TENANTS = ['acme', 'globex', "o'hara; --"];
/** More than a stream's first fetch. */
export const ROWS_A_TENANT = 120;

export const policySetup = (role: string) => [
  `create table memo (id serial primary key, tenant_id text not null default current_setting('app.tenant'), body text)`,
  `insert into memo (tenant_id, body)
   select tenant, 'seed' from generate_series(1, ${ROWS_A_TENANT}) n, unnest(array['acme', 'globex', 'o''hara; --']) tenant
   order by n, tenant`,
  'alter table memo enable row level security',
  `create policy own_rows on memo using (tenant_id = current_setting('app.tenant', true))`,
  `grant all on memo, memo_id_seq to ${role}`,
];

export interface OrdinaryRole {
  readonly name: string;
  /** What TypeORM needs to connect as it. */
  readonly typeorm: Partial<DataSourceOptions>;
  /** Runs SQL as the superuser, in the role's database. */
  admin(...statements: string[]): Promise<void>;
}

/** A database that a superuser has set up, and a role with no special rights, for the tests of a block. */
export function useOrdinaryRole(setup: (role: string) => string[]): OrdinaryRole {
  const name = `artery_role_${randomBytes(6).toString('hex')}`;
  let database: TestDatabase;
  const admin = (...statements: string[]) => runDirectly(database.options, statements);
  beforeAll(async () => {
    database = await createTestDatabase();
    await admin(`create role ${name} login password 'secret'`, ...setup(name));
  });
  afterAll(async () => {
    await database.drop();
    await runDirectly({ ...database.options, database: undefined } as DataSourceOptions, [`drop role ${name}`]);
  });
  return {
    name,
    admin,
    get typeorm() {
      return { ...database.options, username: name, password: 'secret' };
    },
  };
}

export interface TenantApp extends TestApp {
  tenancy: ArteryTenancy;
  transactions: ArteryTransactions;
  queries: QueryTemplate;
  updates: UpdateTemplate;
}

export function withTenancy<App extends TestApp>(app: App): App & TenantApp {
  return Object.assign(app, {
    tenancy: app.get(ArteryTenancy),
    transactions: app.get(ArteryTransactions),
    queries: app.get(QueryTemplate),
    updates: app.get(UpdateTemplate),
  });
}

export function useTenantApp(options: () => StartAppOptions): TenantApp {
  const app = {} as TenantApp;
  beforeAll(async () => void Object.assign(app, withTenancy(await startApp(options()))));
  afterAll(() => app.close?.());
  return app;
}
