import { describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  ArteryTenancy,
  DefinitionError,
  Insert,
  InvalidArgumentError,
  QueryTemplate,
  Select,
  SelectPage,
  SelectStream,
  SelectValue,
  sql,
  TenantError,
  type Page,
  type PageRequest,
} from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { EntitySchema } from 'typeorm';
import { collect } from '../support/collect.js';
import { describeEachDatabase, describeOn, mariadb, mysql, sqlite, startApp } from '../support/index.js';
import { useTenantApp } from './policy.fixture.js';

type Bill = { id: number; tenantId: string };

@ArteryResource()
class BillResource {
  @Select('select * from bill where tenant_id = :$tenant order by id')
  all!: () => Promise<Bill[]>;

  @Select('select * from bill where id >= :id and tenant_id = :$tenant and id <= :id')
  byId!: (id: number) => Promise<Bill[]>;

  @SelectValue('select count(*) from bill where tenant_id in (:$tenant) and id between :low and :high', {
    args: ['low', 'high'],
  })
  between!: (low: number, high: number) => Promise<number>;

  @SelectPage('select * from bill where tenant_id = :$tenant', { key: 'id' })
  page!: (request: PageRequest) => Promise<Page<Bill>>;

  @SelectStream('select * from bill where tenant_id = :$tenant order by id')
  stream!: () => AsyncIterable<Bill>;

  @Select(
    (id?: number) =>
      sql`select * from bill ${sql.where(sql`tenant_id = ${sql.tenant}`, sql.optional`id = ${id}`)} order by id`,
    { examples: [[1]] },
  )
  search!: (id?: number) => Promise<Bill[]>;

  @Insert('insert into bill (id, tenant_id) values (:id, :$tenant)', { batch: true })
  addAll!: (bills: { id: number }[]) => Promise<number>;
}

const setup = [
  'create table bill (id int primary key, tenant_id varchar(30) not null)',
  "insert into bill values (1, 'a'), (2, 'b'), (3, 'a')",
];
const idsOf = (bills: readonly Bill[]) => bills.map(({ id }) => id);

describeEachDatabase('the current tenant in hand-written SQL', (target) => {
  let ambient: unknown;
  const app = useTenantApp(() => ({
    target,
    setup,
    resources: [BillResource],
    artery: { verify: 'error', tenancy: { property: 'tenantId', current: () => ambient as string } },
  }));
  const bills = () => app.get(BillResource);
  const withAmbient = async <Result>(id: unknown, work: () => Result) => {
    ambient = id;
    try {
      return await work();
    } finally {
      ambient = undefined;
    }
  };

  it('is bound by :$tenant and sql.tenant, and takes no argument', async () => {
    await app.tenancy.run('a', async () => {
      expect(idsOf(await bills().all())).toEqual([1, 3]);
      expect([idsOf(await bills().byId(3)), await bills().byId(2)]).toEqual([[3], []]);
      expect(await bills().between(1, 2)).toBe(1);
      expect(await bills().page({ page: 2, size: 1 })).toMatchObject({ items: [{ id: 3 }], total: 2 });
      expect([idsOf(await bills().search()), await bills().search(2)]).toEqual([[1, 3], []]);
    });
  });

  it('is a value, whatever it holds, and no argument can stand in for it', async () => {
    const id = "x' or '1' = '1";
    const work = async () => {
      await bills().addAll([{ id: 7, $tenant: 'a' } as { id: number }]);
      expect(await bills().all()).toEqual([{ id: 7, tenantId: id }]);
    };
    const captured = await withRollback(app.app, () => app.tenancy.run(id, () => captureSql(app.app, work)));

    expect(captured.map(({ values }) => values)).toEqual([[7, id], [id]]);
  });

  it('is that of the call that runs a fragment, not of the one that made it', async () => {
    const fragment = app.tenancy.run('a', () => sql`select id from bill where tenant_id = ${sql.tenant}`);

    expect(await app.tenancy.run('b', () => app.queries.values(fragment))).toEqual([2]);
  });

  it('is a TenantError where there is none', async () => {
    const calls = [
      () => bills().all(),
      () => bills().search(),
      () => bills().page({}),
      () => collect(bills().stream()),
      () => bills().addAll([{ id: 9 }]),
    ];
    for (const call of calls) {
      await expect(call()).rejects.toThrow(TenantError);
      await expect(app.tenancy.run('a', () => app.tenancy.acrossTenants<Promise<unknown>>(call))).rejects.toThrow(
        /acrossTenants has none/,
      );
    }
    await expect(bills().all()).rejects.toMatchObject({ code: 'ARTERY_TENANT', statement: 'BillResource.all' });
  });

  it('comes from the option current, unless run or acrossTenants says otherwise', async () => {
    const { tenancy } = app;
    await withAmbient('b', async () => {
      expect(idsOf(await bills().all())).toEqual([2]);
      expect([
        tenancy.current(),
        tenancy.run('a', () => tenancy.current()),
        tenancy.acrossTenants(() => tenancy.current()),
      ]).toEqual(['b', 'a', undefined]);
    });
  });

  it.each([null, '', ['a'], { id: 'a' }, NaN, true, Promise.resolve('a')])('is never %p', async (id) => {
    expect(() => app.tenancy.run(id as string, () => 1)).toThrow(TenantError);
    await expect(withAmbient(id, () => bills().all())).rejects.toThrow(TenantError);
  });

  it('stays with a stream', async () => {
    const stream = await withAmbient('a', () => bills().stream());

    expect(idsOf(await withAmbient('b', () => collect(stream)))).toEqual([1, 3]);
  });

  it('cannot change inside a transaction', async () => {
    const { tenancy, transactions } = app;
    const asB = () => tenancy.run('b', () => bills().all());
    const nested = () => tenancy.run('b', () => transactions.run(() => bills().all(), { propagation: 'nested' }));

    await expect(tenancy.run('a', () => transactions.run(asB))).rejects.toThrow(/began with another tenant/);
    await expect(tenancy.run('a', () => transactions.run(nested))).rejects.toThrow(TenantError);
    await expect(transactions.run(asB)).rejects.toThrow(/began with no tenant/);
    await expect(withAmbient('a', () => transactions.run(() => withAmbient('b', () => bills().all())))).rejects.toThrow(
      TenantError,
    );
    await expect(withRollback(app.app, () => tenancy.run('a', () => transactions.run(asB)))).rejects.toThrow(
      TenantError,
    );
    expect(idsOf(await tenancy.run('b', () => transactions.run(asB)))).toEqual([2]);
    expect(app.heldConnections()).toBeLessThanOrEqual(target.artery.pipeline ? 1 : 0);
  });
});

describeEachDatabase('a numeric id and a tenant column of text', (target) => {
  const app = useTenantApp(() => ({
    target,
    setup: [...setup, "insert into bill values (4, '7'), (5, '7f3a'), (6, '07')"],
    resources: [BillResource],
    artery: { tenancy: { property: 'tenantId' } },
  }));

  it.each([
    [0, []],
    [7, [4]],
    [7n, [4]],
  ])('are compared as text for %p', async (id, ids) => {
    expect(idsOf(await app.tenancy.run(id, () => app.get(BillResource).all()))).toEqual(ids);
  });
});

describeOn([mysql, mariadb], 'an id of text and a tenant column of integers', (target) => {
  const columns = { id: { type: 'int', primary: true }, tenantId: { type: 'bigint', name: 'tenant_id' } } as const;
  const app = useTenantApp(() => ({
    target,
    setup: [
      'create table bill (id int primary key, tenant_id bigint not null)',
      'insert into bill values (1, 0), (2, 7), (3, 9007199254740992), (4, 9007199254740993)',
    ],
    entities: [new EntitySchema<Bill>({ name: 'bill', columns })],
    resources: [BillResource],
    artery: { tenancy: { property: 'tenantId' } },
  }));
  const read = (id: string) =>
    app.tenancy.run(id, () => app.queries.values(sql`select id from bill where tenant_id = ${sql.tenant}`));

  it('are compared exactly', async () => {
    expect([await read('7'), await read('9007199254740993')]).toEqual([[2], [4]]);
  });

  it.each(['acme', '7f3a', '0.7e1'])('are a TenantError for %p', async (id) => {
    await expect(read(id)).rejects.toThrow(TenantError);
  });
});

describe('the option tenancy', () => {
  const start = (tenancy: unknown) => startApp({ target: sqlite, artery: { tenancy: tenancy as object } });

  it.each([
    [{}, /confines nothing/],
    [true, /must be an object/],
    [null, /must be an object/],
    [{ property: 'tenantId', curent: () => 1 }, /"curent" is no option of tenancy/],
    [{ property: 'tenantId', settings: {} }, /must be a function/],
  ])('refuses %p', async (tenancy, message) => {
    await expect(start(tenancy)).rejects.toThrow(message);
  });

  it('is needed by ArteryTenancy.run and sql.tenant', async () => {
    const app = await startApp({ target: sqlite });
    try {
      const tenancy = app.get(ArteryTenancy);
      expect(tenancy.current()).toBeUndefined();
      expect(() => tenancy.run('a', () => 1)).toThrow(DefinitionError);
      expect(() => tenancy.run('a', Promise.resolve() as never)).toThrow(InvalidArgumentError);
      await expect(app.get(QueryTemplate).value(sql`select ${sql.tenant}`)).rejects.toThrow(/the option tenancy/);
    } finally {
      await app.close();
    }
  });
});

describeOn([mysql, sqlite], 'the option tenancy.settings', (target) => {
  it('is refused', async () => {
    const tenancy = { property: 'tenantId', settings: () => ({}) };
    await expect(startApp({ target, artery: { tenancy } })).rejects.toThrow(/settings is for PostgreSQL/);
  });
});
