import { inspect } from 'node:util';
import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  ArteryResource,
  ArteryTenancy,
  ArteryTransactions,
  CrudResource,
  ForeignKeyViolationError,
  InvalidArgumentError,
  NotFoundError,
  QueryTemplate,
  SerializationError,
  sql,
  TenantError,
  UniqueViolationError,
} from 'nestjs-artery';
import { EventSubscriber } from 'typeorm';
import { useCrud } from '../crud/start-crud.js';
import { range } from '../support/collect.js';
import { describeOn, mariadb, mysql, postgres, sqlite, type Target } from '../support/index.js';
import { Client, Label, Plan, Project, PROJECT_ENTITIES, Task } from './project.entities.js';
import { CALLS, LOCKS, type Draw, type Stored, type Table } from './tenant-calls.js';

const SEED = Number(process.env.ARTERY_TEST_SEED ?? 16);
const TENANTS = [1, 2, 3];
/** It makes no call. */
const BYSTANDER = 4;
const ROWS = 10;
const REFUSALS = [TenantError, InvalidArgumentError, NotFoundError, UniqueViolationError, ForeignKeyViolationError];

/** All that a tenant has, read without CRUD. A link is its own if both rows are. */
const STATE = sql`
  select 'client' as kind, id, name, 0 as version, case when deleted_at is null then 0 else 1 end as is_deleted, 0 as a, 0 as b
    from client where tenant_id = ${sql.tenant}
  union all select 'label', id, name, 0, archived, 0, 0 from label where tenant_id = ${sql.tenant}
  union all select 'project', id, name, version, 0, client_id, parent_id from project where tenant_id = ${sql.tenant}
  union all select 'task', id, name, 0, 0, project_id, 0 from task where tenant_id = ${sql.tenant}
  union all select 'plan', id, name, 0, 0, project_id, 0 from plan where tenant_id = ${sql.tenant}
  union all select 'link', p.id, l.name, 0, 0, l.id, 0
    from project_label join project p on p.id = project_id join label l on l.id = label_id
    where p.tenant_id = ${sql.tenant} and l.tenant_id = p.tenant_id
  order by 1, 2, 3`;

const ACROSS = sql`
  select 'client' as kind, a.id as one, b.id as other from project a join client b on b.id = a.client_id and a.tenant_id <> b.tenant_id
  union all select 'parent', a.id, b.id from project a join project b on b.id = a.parent_id and a.tenant_id <> b.tenant_id
  union all select 'task', a.id, b.id from task a join project b on b.id = a.project_id and a.tenant_id <> b.tenant_id
  union all select 'plan', a.id, b.id from plan a join project b on b.id = a.project_id and a.tenant_id <> b.tenant_id
  union all select 'link', a.id, b.id from project_label join project a on a.id = project_id join label b on b.id = label_id
    where a.tenant_id <> b.tenant_id`;

/** Each tenant's rows refer to each other. Some refer across tenants, as a faulty program before Artery may have left them. */
function seed(): string[] {
  const owners = [...TENANTS, BYSTANDER];
  const id = (tenant: number, n: number) => (tenant - 1) * ROWS + n;
  const insert = (table: Table, columns: string, cellsOf: (tenant: number, n: number) => unknown[]) => {
    const rows = owners.flatMap((tenant) =>
      range(ROWS).map(
        (n) => `(${[tenant, `'${table}-of-${tenant}-${n === 1 ? 'stray' : n}'`, ...cellsOf(tenant, n)].join()})`,
      ),
    );
    return `insert into ${table} (tenant_id, name${columns}) values ${rows.join()}`;
  };
  const target = (tenant: number, n: number) => id(n === 1 ? (tenant % owners.length) + 1 : tenant, n);
  const parentOfSome = (tenant: number, n: number) => [n <= ROWS / 2 ? target(tenant, n) : 'null'];
  const links = owners.flatMap((tenant) => range(ROWS).map((n) => `(${id(tenant, n)}, ${target(tenant, n)})`));
  return [
    insert('client', '', () => []),
    insert('label', '', () => []),
    insert('project', ', client_id, parent_id', (tenant, n) => [target(tenant, n), target(tenant, n)]),
    insert('task', ', project_id', parentOfSome),
    insert('plan', ', project_id', parentOfSome),
    `insert into project_label (project_id, label_id) values ${links.join()}`,
  ];
}

@ArteryResource({ entity: Label, softDelete: { property: 'archived', live: 0, deleted: 1 } })
class ArchivedLabels extends CrudResource<Label> {}

/** With a subscriber, a write reads and locks its rows first. */
@EventSubscriber()
class Watcher {
  beforeInsert() {}
  afterUpdate() {}
  afterRemove() {}
  afterSoftRemove() {}
  afterRecover() {}
}

describeOn([postgres, mysql, mariadb, sqlite], 'several tenants at once, on a small pool', (target) =>
  manyTenants(target, false),
);

describeOn([postgres, mysql], 'the same with cascade, eager, a soft-delete flag and a subscriber', (target) =>
  manyTenants(target, true),
);

function manyTenants(target: Target, hasOptions: boolean) {
  const app = useCrud(target, PROJECT_ENTITIES, {
    artery: { tenancy: { property: 'tenantId' }, cascade: hasOptions, eager: hasOptions },
    resources: hasOptions ? [ArchivedLabels] : [],
    typeorm: { poolSize: 2, subscribers: hasOptions ? [Watcher] : [] } as object,
  });
  const as = <Result>(tenant: number, work: () => Result) => app.get(ArteryTenancy).run(tenant, work);
  const stateOf = async (tenant: number) => {
    const rows = await as(tenant, () => app.get(QueryTemplate).rows<Stored>(STATE));
    return rows.map((row) => ({ ...row, version: Number(row.version), isDeleted: Number(row.isDeleted) }));
  };

  it(`no call reads, counts, changes, links or tells of another tenant's row (seed ${SEED})`, async () => {
    for (const statement of seed()) await app.dataSource.query(statement);
    const states = new Map<number, Stored[]>();
    for (const tenant of [...TENANTS, BYSTANDER]) states.set(tenant, await stateOf(tenant));
    const strays = await app.get(QueryTemplate).rows(ACROSS);
    const titles = Object.keys(CALLS).filter((title) => hasOptions || !title.endsWith('cascade: true'));
    const succeeded = new Set<string>();

    async function act(tenant: number) {
      const numbers = fc.sample(fc.noBias(fc.nat()), { seed: SEED * 10 + tenant, numRuns: 3000 });
      const pick = <Item>(items: readonly Item[]): Item => items[numbers.pop()! % items.length];
      const flag = () => pick([true, false]);
      const rowsOf = (owner: number, table: Table) => states.get(owner)!.filter(({ kind }) => kind === table);
      // No call of the bystander's own can hide a change of its rows, so each kind of call is aimed at it once.
      const others = tenant === 1 ? [BYSTANDER] : TENANTS.filter((each) => each !== tenant);
      const plan = titles.flatMap((title) =>
        [true, false].map((isHostile) => ({ title, isHostile, rank: numbers.pop()! })),
      );
      let names = 0;

      for (const { title, isHostile } of plan.sort((a, b) => a.rank - b.rank)) {
        // A tenant that makes calls may free a name at any time, and then another may rightly take it.
        const owner = isHostile ? pick(title.includes('unique') ? [BYSTANDER] : others) : tenant;
        const given: string[] = [];
        const rowOf =
          (whose: number, isLoose = false) =>
          (table: Table) => {
            const row = pick(rowsOf(whose, table).filter(({ a }) => !isLoose || a === null));
            given.push(row.name);
            return row;
          };
        const draw: Draw = {
          clients: app.crud(Client),
          labels: hasOptions ? app.get(ArchivedLabels) : app.crud(Label),
          projects: app.crud(Project),
          tasks: app.crud(Task),
          plans: app.crud(Plan),
          own: rowOf(tenant),
          any: rowOf(owner),
          loose: rowOf(owner, true),
          tenantId: owner,
          name: () => `new-of-${tenant}-${++names}`,
          flag,
          rowsOf: (table) => rowsOf(tenant, table),
        };
        const [ifHostile, call] = CALLS[title];
        const run =
          title in LOCKS || flag() ? () => app.get(ArteryTransactions).run(() => call(draw)) : () => call(draw);
        const outcome = await as(tenant, run).then(
          (result) => ({ result, error: undefined }),
          (error: unknown) => ({ result: undefined, error }),
        );
        const before = states.get(tenant);
        const after = await stateOf(tenant);
        const subject = `${title}${isHostile ? `, aimed at tenant ${owner}` : ''}, as tenant ${tenant}`;
        const shown = inspect(outcome, { depth: null, maxArrayLength: null, showHidden: true });
        const fail = (fault: string) => {
          throw new Error(`${subject}: ${fault}\n${shown.slice(0, 2000)}`);
        };

        if (new RegExp(`-of-[^${tenant}]-|tenantId: (?!${tenant})\\d`).test(shown))
          fail("it shows another tenant's values");
        if (outcome.error) {
          // Two tenants can deadlock on MySQL's gap locks.
          if (![...REFUSALS, SerializationError].some((type) => outcome.error instanceof type)) fail('it failed');
          expect({ subject, state: after }).toEqual({ subject, state: before });
        } else if (!isHostile) succeeded.add(title);
        else if (ifHostile === 'refused' && (await areStillThere(owner, given))) fail('it was not refused');
        else if (ifHostile === 'nothing' && !isNothing(outcome.result)) fail('it found rows');
        if (after.some(({ name }) => !name.includes(`-of-${tenant}-`) && !given.includes(name)))
          fail('another tenant has written here');
        states.set(tenant, after);
      }
    }

    /** The other tenant may have renamed or deleted its row meanwhile, which frees the name or the id. */
    async function areStillThere(owner: number, names: string[]) {
      const state = await stateOf(owner);
      return names.every((name) => !name.includes(`-of-${owner}-`) || state.some((row) => row.name === name));
    }

    const outcomes = await Promise.allSettled(TENANTS.map(act));
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;

    for (const [tenant, state] of states) expect(await stateOf(tenant)).toEqual(state);
    expect(strays).toEqual(expect.arrayContaining(await app.get(QueryTemplate).rows(ACROSS)));
    expect(strays).toHaveLength(5 * (TENANTS.length + 1));
    expect(titles.filter((title) => !succeeded.has(title))).toEqual([]);
  }, 120_000);
}

function isNothing(result: unknown): boolean {
  return !result || (Array.isArray(result) && result.length === 0);
}
