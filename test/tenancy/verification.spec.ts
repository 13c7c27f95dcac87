import { expect, it } from '@jest/globals';
import { ArteryResource, ArteryVerifier, Select, sql, Update, type StatementOptions } from 'nestjs-artery';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { describeOn, mariadb, mysql, postgres, sqlite, startApp, type StartAppOptions } from '../support/index.js';
import { byPolicy, useOrdinaryRole } from './policy.fixture.js';

@Entity('bill')
class Bill {
  @PrimaryColumn('int') id!: number;
  @Column('int', { name: 'tenant_id' }) tenantId!: number;
}

const TABLES = [
  'create table bill (id int primary key, tenant_id int)',
  'create table country (id int, bill int, made date)',
];

type Declared = string | (() => unknown) | [source: string | (() => unknown), options: StatementOptions];

/** Verifies one statement for each of `declared`, and gives the report with the index of each that has a problem. */
async function verify(declared: Declared[], options: StartAppOptions) {
  @ArteryResource()
  class Statements {}
  for (const [at, each] of declared.entries()) {
    const [source, own] = Array.isArray(each) ? each : [each, {}];
    const decorator = /^(?:select|with)|=>/.test(String(source)) ? Select : Update;
    (decorator as any)(source, own)(Statements.prototype, `s${at}`);
  }
  const app = await startApp({
    entities: [Bill],
    resources: [Statements],
    ...options,
    artery: { verify: 'off', ...options.artery },
  });
  try {
    const { problems, warnings } = await app.get(ArteryVerifier).verify();
    return {
      problems,
      warnings,
      faulty: problems.map(({ statement }) => Number(statement.slice('Statements.s'.length))),
    };
  } finally {
    await app.close();
  }
}

describeOn([postgres, mysql, mariadb, sqlite], 'verification in an app with tenants', (target) => {
  const options = { target, setup: TABLES, artery: { tenancy: { property: 'tenantId' } } };
  const quoted = target.family === 'mysql' ? '`bill`' : '"bill"';

  it("reports each statement that names a tenant's table and no tenant", async () => {
    const open: Declared[] = [
      'select id from bill',
      `select id from ${quoted}`,
      'select c.id from country c, bill b',
      'select c.id from country c left join bill b using (id)',
      'select c.id from country c join country d on c.id = d.id, bill',
      'select c.id from (country c join bill b on b.id = c.id)',
      'select id from country where id in (select id from bill)',
      'with b as (select id from bill) select id from b',
      "select id from bill where ':$tenant' <> '' -- :$tenant",
      'insert into bill (id) values (:id)',
      'update bill set id = 1 where id = :id',
      'delete from bill where id = :id',
      ['select id from bill', { acrossTenants: false }],
      [() => sql`select id from ${sql.id('bill')}`, { examples: [[]] }],
    ];
    const { faulty, problems } = await verify(open, options);

    expect(faulty).toEqual([...open.keys()]);
    for (const { message } of problems) expect(message).toMatch(/names bill, .* acrossTenants: true/);
  });

  it('passes those that bind the tenant, say acrossTenants, or name no such table', async () => {
    const confined: Declared[] = [
      'select id from bill where tenant_id = :$tenant',
      ['select id from bill', { acrossTenants: true }],
      [() => sql`select id from bill where tenant_id = ${sql.tenant}`, { examples: [[]] }],
      "select id, bill, 'from bill' as note from country /* join bill */ order by id, bill",
      'update country set id = 1, bill = 2 where id = :id',
      'select c.id from country c join country d using (bill)',
    ];

    expect(await verify(confined, options)).toEqual({ problems: [], warnings: [], faulty: [] });
  });
});

describeOn([sqlite], 'verification', (target) => {
  it('warns of a property that no entity has', async () => {
    const { warnings } = await verify([], { target, artery: { tenancy: { property: 'tenantID' } } });

    expect(warnings).toEqual([
      { statement: 'tenancy', message: expect.stringMatching(/No entity has the property tenantID/) },
    ]);
  });

  it('reports :$tenant in an app without tenants, and nothing else', async () => {
    const { faulty, problems } = await verify(['select id from bill', 'select :$tenant as id'], {
      target,
      setup: TABLES,
    });

    expect([faulty, problems[0].message]).toEqual([[1], expect.stringMatching(/the option tenancy/)]);
  });
});

describeOn([postgres], 'verification of row-level security', () => {
  const role = useOrdinaryRole(() => TABLES);
  const check = (typeorm: object = {}) =>
    verify(['select id from public.bill'], { typeorm: { ...role.typeorm, ...typeorm }, artery: { tenancy: byPolicy } });
  async function expectUnbound(cause: RegExp, typeorm?: object) {
    const message = expect.stringMatching(cause);
    expect(await check(typeorm)).toMatchObject({ problems: [{ message }], warnings: [{ statement: 'Bill', message }] });
  }
  const expectBound = async () => expect(await check()).toEqual({ problems: [], warnings: [], faulty: [] });

  it("passes a statement under a policy that binds the app's role, and says why one does not", async () => {
    await role.admin(`grant all on bill to ${role.name}`);
    await expectUnbound(/has no row-level security/);
    await role.admin(
      'alter table bill enable row level security',
      'create policy others on bill to pg_monitor using (true)',
    );
    await expectUnbound(/no policy for the app's role/);
    await role.admin(`create policy own on bill using (tenant_id::text = current_setting('app.tenant', true))`);
    await expectBound();

    await role.admin(`alter table bill owner to ${role.name}`);
    await expectUnbound(/owns it, and it does not force/);
    await role.admin('alter table bill force row level security');
    await expectBound();

    await role.admin(`alter role ${role.name} bypassrls`);
    await expectUnbound(/bypasses row-level security/);
    await role.admin(`alter role ${role.name} nobypassrls superuser`);
    await expectUnbound(/is a superuser/);
  });
});
