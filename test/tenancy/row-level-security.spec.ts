import { afterAll, afterEach, beforeAll, describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  Call,
  CrudResource,
  DatabaseError,
  QueryTimeoutError,
  sql,
  TenantError,
  type CallResult,
} from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { Column, Entity, EventSubscriber, PrimaryGeneratedColumn } from 'typeorm';
import { startLocalPostgres, type LocalPostgres } from '../../scripts/local-postgres.mjs';
import { pgBouncerBinary, startPgBouncer, type PgBouncer } from '../production/pgbouncer.js';
import { collect, range } from '../support/collect.js';
import { runDirectly } from '../support/direct-connection.js';
import { describeOn, postgres } from '../support/index.js';
import { useRoundTripRelay } from '../support/round-trips.js';
import { serverUrl } from '../support/targets.js';
import { eventually, failureOf } from '../support/waiting.js';
import {
  byPolicy,
  policySetup,
  ROWS_A_TENANT,
  TENANTS,
  useOrdinaryRole,
  useTenantApp,
  type TenantApp,
} from './policy.fixture.js';

type Memo = { id: number; tenantId: string };

const SEEDED = sql`select id, tenant_id from memo where body = 'seed'`;
const SETTING = `select nullif(current_setting('app.tenant', true), '') as tenant`;
const tenantsOf = (rows: readonly Memo[]) => [...new Set(rows.map(({ tenantId }) => tenantId))];

/** Each way to read, which must give the rows of the caller's tenant. */
function readers({ queries, transactions, dataSource }: TenantApp, options = {}): (() => Promise<readonly Memo[]>)[] {
  const rows = () => queries.rows<Memo>(SEEDED, options);
  const stream = () => collect(queries.stream<Memo>(SEEDED, options));
  const request = { size: ROWS_A_TENANT - 1 };
  const failing = () => transactions.run(() => queries.value(sql`select 1 / 0`), { propagation: 'nested' });
  const typeOrm = () => dataSource.query<Memo[]>(`select tenant_id as "tenantId" from memo where body = 'seed'`);
  return [
    rows,
    stream,
    async () => {
      const page = await queries.page<Memo>(SEEDED, request, options);
      expect(page.total).toBe(ROWS_A_TENANT);
      return [...page.items, ...(await queries.page<Memo>(SEEDED, { ...request, page: 2 }, options)).items];
    },
    async () => (await queries.scroll<Memo>(SEEDED, { size: 500 }, { ...options, key: 'id' })).items,
    () => transactions.run(rows),
    () => transactions.run(stream, { readOnly: true, isolation: 'REPEATABLE READ' }),
    () => transactions.run(async () => (await Promise.all([rows(), rows()]))[1]),
    () => transactions.run(() => transactions.run(rows, { propagation: 'nested' })),
    () => transactions.run(() => failureOf(failing()).then(rows)),
    () => transactions.run(typeOrm),
    () => dataSource.transaction(typeOrm),
  ];
}

async function expectEachTenantToSeeItsOwn(app: TenantApp, options = {}) {
  const calls = readers(app, options).flatMap((read) => [
    ...TENANTS.map(async (tenant) => {
      const rows = await app.tenancy.run(tenant, read);
      expect([rows.length, tenantsOf(rows)]).toEqual([ROWS_A_TENANT, [tenant]]);
    }),
    app.queries.rows(SEEDED, options).then((rows) => expect(rows).toEqual([])),
  ]);
  await Promise.all(calls);
}

describeOn([postgres], 'hand-written SQL under a policy, as an ordinary role', () => {
  const role = useOrdinaryRole(policySetup);
  afterEach(() => role.admin(`delete from memo where body <> 'seed'`));

  const modes: [string, object, boolean][] = [
    ['with prepared statements', {}, false],
    ['with prepare: false', { prepare: false }, false],
    ['pipelined', { pipeline: true }, false],
  ];
  if (pgBouncerBinary) modes.push(['through PgBouncer', { pipeline: true }, true]);

  describe.each(modes)('%s', (_, artery, isPooled) => {
    let bouncer: PgBouncer | undefined;
    beforeAll(async () => {
      const url = Object.assign(new URL(serverUrl(postgres)!), { username: role.name, password: 'secret' });
      if (isPooled) bouncer = await startPgBouncer(url.href, ['default_pool_size = 1']);
    });
    const app = useTenantApp(() => ({
      artery: { ...artery, tenancy: byPolicy },
      typeorm: { ...role.typeorm, poolSize: 2, ...(bouncer && { port: bouncer.port }) } as object,
    }));
    afterAll(() => bouncer?.stop());

    /** TypeORM sends no settings outside a transaction, so it shows what a connection has been left with. */
    async function expectNothingLeft() {
      const rows = await Promise.all(range(4).map(() => app.dataSource.query(SETTING)));
      expect(rows.flat()).toEqual(Array(4).fill({ tenant: null }));
    }

    it('gives each of many callers the rows of its own tenant, and a caller with no tenant none', async () => {
      for (let round = 0; round < 2; round++) await expectEachTenantToSeeItsOwn(app);
      await expectNothingLeft();
    });

    it("writes and batches reach only the tenant's rows", async () => {
      const { updates, tenancy } = app;
      const add = (body: string) => sql`insert into memo (body) values (${body})`;
      const counts = await Promise.all(
        TENANTS.map((tenant, at) =>
          tenancy.run(tenant, async () => {
            await updates.execute(add('new'));
            await updates.batch(range(at + 1).map(() => add('new')));
            return updates.execute(sql`update memo set body = 'changed' where body = 'new'`);
          }),
        ),
      );
      const foreign = sql`insert into memo (tenant_id, body) values ('globex', 'x')`;

      expect(counts).toEqual([2, 3, 4]);
      await expect(tenancy.run('acme', () => updates.batch([add('lost'), foreign]))).rejects.toThrow(/row-level/);
      expect(
        await tenancy.run('acme', () => app.queries.values(sql`select body from memo where body <> 'seed'`)),
      ).toEqual(['changed', 'changed']);
    });

    it('leaves nothing on a connection after an error, a timeout, or a stream that was left early', async () => {
      const { queries, transactions, tenancy } = app;
      const faults = [
        () => expect(queries.value(sql`select 1 / 0`)).rejects.toThrow(DatabaseError),
        () => expect(queries.value(sql`selec 1`)).rejects.toThrow(DatabaseError),
        () => expect(queries.value(sql`select pg_sleep(20)`, { timeoutMs: 50 })).rejects.toThrow(QueryTimeoutError),
        () => expect(transactions.run(() => queries.value(sql`select 1 / 0`))).rejects.toThrow(DatabaseError),
        () =>
          expect(transactions.run(() => queries.value(sql`select pg_sleep(20)`), { timeoutMs: 50 })).rejects.toThrow(),
        async () => {
          for await (const row of queries.stream<Memo>(SEEDED)) return expect(row.tenantId).toBe('acme');
        },
      ];
      for (const fault of faults) {
        await tenancy.run('acme', fault);
        await expectNothingLeft();
        expect(await queries.rows(SEEDED)).toEqual([]);
        expect(tenantsOf(await tenancy.run('globex', () => queries.rows<Memo>(SEEDED)))).toEqual(['globex']);
      }
    });

    it('resets the settings at each call inside withRollback', async () => {
      const { queries, transactions, tenancy } = app;
      const seen = async () => tenantsOf(await queries.rows<Memo>(SEEDED));
      await withRollback(app.app, async () => {
        await expectEachTenantToSeeItsOwn(app);
        for (const leave of [seen, () => transactions.run(seen)]) {
          expect(await tenancy.run('acme', leave)).toEqual(['acme']);
          expect(await seen()).toEqual([]);
          expect(await tenancy.acrossTenants(() => transactions.run(seen))).toEqual([]);
          await expectNothingLeft();
        }
        const inner = () => tenancy.run('globex', () => transactions.run(seen, { propagation: 'requiresNew' }));
        const both = () => transactions.run(async () => [await seen(), await inner(), await seen()]);
        expect(await tenancy.run('acme', both)).toEqual([['acme'], ['globex'], ['acme']]);
      });
    });
  });

  describe('on one connection', () => {
    const relay = useRoundTripRelay(postgres);
    const app = useTenantApp(() => ({
      artery: { tenancy: byPolicy },
      typeorm: { ...role.typeorm, poolSize: 1, port: relay.port } as object,
    }));
    const first = (id: number) => app.queries.one<Memo>(sql`select id, tenant_id from memo where id = ${id}`);

    it('a statement with settings takes one round trip, and a transaction takes none for them', async () => {
      const { tenancy, transactions, updates } = app;
      await tenancy.run('acme', () => first(1));

      for (const tenant of TENANTS) {
        expect(await relay.count(() => tenancy.run(tenant, () => first(1)))).toBe(1);
        expect(
          await relay.count(() =>
            tenancy.run(tenant, () => updates.execute(sql`insert into memo (body) values ('x')`)),
          ),
        ).toBe(1);
        expect(await relay.count(() => tenancy.run(tenant, () => transactions.run(() => first(1))))).toBe(2);
      }
    });

    it('binds the id, and writes it into no SQL', async () => {
      const id = TENANTS[2];
      const texts = await app.tenancy.run(id, async () => {
        const captured = await captureSql(app.app, () => first(3));
        const prepared = await app.queries.values<string>(sql`select statement from pg_prepared_statements`);
        return [...captured.map((each) => each.sql), ...prepared];
      });

      expect(texts).toContain('select pg_catalog.set_config($1, $2, true)');
      expect(texts.join()).not.toContain('hara');
    });

    it('acrossTenants does not lift a policy', async () => {
      const { tenancy, queries } = app;
      expect(await tenancy.run('acme', () => tenancy.acrossTenants(() => queries.rows(SEEDED)))).toEqual([]);
    });

    it("refuses a transaction's settings to a call with another tenant, or with none", async () => {
      const { tenancy, transactions, dataSource } = app;
      await tenancy.run('acme', () =>
        transactions.run(async () => {
          await expect(tenancy.run('globex', () => first(2))).rejects.toThrow(TenantError);
          await expect(tenancy.run('globex', () => dataSource.query(SETTING))).rejects.toThrow(TenantError);
          await expect(tenancy.acrossTenants(() => first(1))).rejects.toThrow(TenantError);
          expect(await first(1)).toEqual({ id: 1, tenantId: 'acme' });
        }),
      );
    });

    it("sets them in a QueryRunner's transaction that Artery joins", async () => {
      const runner = app.dataSource.createQueryRunner();
      await runner.startTransaction();
      const read = async () => [await runner.query(SETTING), await first(1)];
      const seen = await app.tenancy.run('acme', () => app.transactions.join(runner.manager, read));
      await runner.commitTransaction();
      await runner.release();

      expect(seen).toEqual([[{ tenant: 'acme' }], { id: 1, tenantId: 'acme' }]);
      expect(await app.dataSource.query(SETTING)).toEqual([{ tenant: null }]);
    });

    it('a stream keeps its tenant wherever it is read', async () => {
      const stream = app.tenancy.run('acme', () => app.queries.stream<Memo>(SEEDED));
      const without = app.queries.stream<Memo>(SEEDED);

      expect(tenantsOf(await app.tenancy.run('globex', () => collect(stream)))).toEqual(['acme']);
      expect(await app.tenancy.run('globex', () => collect(without))).toEqual([]);
    });
  });
});

@Entity('memo')
class MemoEntity {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ name: 'tenant_id', type: 'text' }) tenantId!: string;
  @Column('text') body!: string;
}

@ArteryResource({ entity: MemoEntity })
class MemoResource extends CrudResource<MemoEntity> {
  @Call('call tell(:$tenant, :said)', { out: ['said'] })
  tell!: () => Promise<CallResult>;
}

/** With a query subscriber, a transaction puts nothing off. */
@EventSubscriber()
class QueryWatcher {
  beforeQuery() {}
}

describeOn([postgres], 'a policy beside CRUD, a procedure and a query subscriber', () => {
  const role = useOrdinaryRole((name) => [
    ...policySetup(name),
    `create procedure tell(who text, inout said text) language sql as $$ select who || ' ' || count(*) from memo $$`,
  ]);
  const app = useTenantApp(() => ({
    entities: [MemoEntity],
    resources: [MemoResource],
    artery: { tenancy: byPolicy, verify: 'error' },
    typeorm: { ...role.typeorm, poolSize: 2, subscribers: [QueryWatcher] } as object,
  }));

  it('gives each tenant its own rows', async () => {
    await expectEachTenantToSeeItsOwn(app);
    expect((await app.tenancy.run('acme', app.get(MemoResource).tell)).out).toEqual({ said: `acme ${ROWS_A_TENANT}` });
  });

  it('refuses an upsert that meets a row which the policy hides', async () => {
    const upsert = (id: number) => app.tenancy.run('acme', () => app.get(MemoResource).upsert([{ id, body: 'seed' }]));

    expect(await upsert(1)).toMatchObject([{ id: 1, tenantId: 'acme' }]);
    await app.tenancy.run('acme', () =>
      app.transactions.run(async () => {
        await expect(upsert(2)).rejects.toThrow(TenantError);
        expect(await app.get(MemoResource).count()).toBe(ROWS_A_TENANT);
      }),
    );
  });
});

describeOn([postgres], 'a policy on a streaming replica', () => {
  let primary: LocalPostgres;
  let standby: LocalPostgres;
  beforeAll(async () => {
    primary = await startLocalPostgres();
    await runDirectly({ type: 'postgres', url: primary.url }, [
      `create role reader login password 'secret'`,
      ...policySetup('reader'),
    ]);
    standby = await startLocalPostgres({ standbyOf: primary });
  });
  const asReader = ({ url }: LocalPostgres) => ({
    url: Object.assign(new URL(url), { username: 'reader', password: 'secret' }).href,
  });
  const app = useTenantApp(() => ({
    artery: { tenancy: byPolicy },
    typeorm: { poolSize: 2, replication: { master: asReader(primary), slaves: [asReader(standby)] } } as object,
  }));
  afterAll(() => Promise.all([standby?.stop(), primary?.stop()]));

  it('gives each tenant its own rows', async () => {
    const where = sql`select pg_is_in_recovery() as standby, count(*)::int as n from memo`;
    const read = () => app.queries.one(where, { replica: true });
    await eventually(async () =>
      expect(await app.tenancy.run('acme', read)).toEqual({ standby: true, n: ROWS_A_TENANT }),
    );

    await expectEachTenantToSeeItsOwn(app, { replica: true });
  });
});
