import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { EntitySchema, type EntitySchemaColumnOptions } from 'typeorm';
import { describeEachDatabase, type Target } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';

type Row = Record<string, any>;

/** Two keys that are easily taken for one, as the parent spells them and as its child does. */
interface KeyCase {
  name: string;
  sql: string;
  childSql?: string;
  column: EntitySchemaColumnOptions;
  keys: string[];
  childKeys?: string[];
}

function casesFor({ kind }: Target): KeyCase[] {
  const by = <Value>(postgres: Value, mysql: Value, sqlite: Value) =>
    kind === 'postgres' ? postgres : kind === 'sqlite' ? sqlite : mysql;
  const uuid = (last: string) => `'00000000-0000-4000-8000-00000000000${last}'`;
  return [
    { name: 'wide', sql: 'bigint', column: { type: 'bigint' }, keys: ['9007199254740992', '9007199254740993'] },
    { name: 'zero', sql: 'int', childSql: 'bigint', column: { type: 'int' }, keys: ['-1', '0'] },
    {
      name: 'moment',
      sql: by('timestamp(6)', 'datetime(6)', 'datetime'),
      column: { type: by('timestamp', 'datetime', 'datetime') },
      keys: ["'2024-01-01 10:00:00.000001'", "'2024-01-01 10:00:00.000002'"],
    },
    { name: 'daily', sql: 'date', column: { type: 'date' }, keys: ["'2024-02-28'", "'2024-02-29'"] },
    {
      name: 'bytes',
      sql: by('bytea', 'varbinary(4)', 'blob'),
      column: { type: by('bytea', 'varbinary', 'blob'), length: by(undefined, 4, undefined) },
      keys: by(["'\\xfe00'", "'\\xff00'"], ["x'fe00'", "x'ff00'"], ["x'fe00'", "x'ff00'"]),
    },
    {
      name: 'exact',
      sql: 'decimal(30, 2)',
      childSql: 'decimal(32, 4)',
      column: { type: 'decimal' },
      keys: kind === 'sqlite' ? ['1.1', '1.2'] : ['12345678901234567890.1', '12345678901234567890.2'],
    },
    {
      name: 'whole',
      sql: 'decimal(19, 0)',
      column: { type: 'decimal' },
      keys: ['9007199254740992', '9007199254740993'],
    },
    {
      name: 'lossy',
      sql: 'int',
      column: { type: 'int', transformer: { from: () => ({ hidden: true }), to: () => 0 } },
      keys: ['1', '2'],
    },
    {
      name: 'caseless',
      sql: by('varchar(9) collate caseless', 'varchar(9) collate utf8mb4_general_ci', 'text collate nocase'),
      column: { type: 'varchar' },
      keys: ["'abc'", "'Def'"],
      childKeys: ["'ABC'", "'dEF'"],
    },
    { name: 'odd', sql: 'varchar(9)', column: { type: 'varchar' }, keys: ["'NULL'", `'z{"a,b}'`] },
    {
      name: 'unique_id',
      sql: by('uuid', 'char(36)', 'varchar(36)'),
      column: { type: by('uuid', 'varchar', 'varchar') },
      keys: [uuid('a'), uuid('b')],
    },
  ];
}

function schemasOf({ name, column }: KeyCase) {
  const [parent, child] = [`${name}_parent`, `${name}_child`];
  return [
    new EntitySchema<Row>({
      name: parent,
      columns: { k: { ...column, primary: true }, n: { type: 'int' } },
      relations: {
        children: { type: 'one-to-many', target: child, inverseSide: 'parent' },
        friends: {
          type: 'many-to-many',
          target: child,
          inverseSide: 'fans',
          joinTable: { name: `${name}_link`, joinColumn: { name: 'k' }, inverseJoinColumn: { name: 'n' } },
        },
      },
    }),
    new EntitySchema<Row>({
      name: child,
      columns: { n: { type: 'int', primary: true } },
      relations: {
        parent: { type: 'many-to-one', target: parent, inverseSide: 'children', joinColumn: { name: 'k' } },
        fans: { type: 'many-to-many', target: parent, inverseSide: 'friends' },
      },
    }),
  ];
}

describeEachDatabase('relations on tables that TypeORM did not make', (target) => {
  const cases = casesFor(target).map((each) => ({ ...each, schemas: schemasOf(each) }));
  let app: CrudApp;
  beforeAll(async () => {
    const schemas = cases.flatMap((each) => each.schemas);
    app = await startCrud(target, schemas, { synchronize: false, artery: { verify: 'off' } });
    // Some builds of PostgreSQL have no ICU, and so no collation that ignores case. There citext takes its place.
    const icu = "select 1 from pg_collation where collprovider = 'i' limit 1";
    const lacksIcu = target.kind === 'postgres' && (await app.outside(icu)).length === 0;
    const run = (sql: string) =>
      app.dataSource.query(lacksIcu ? sql.replace('varchar(9) collate caseless', 'citext') : sql);
    if (lacksIcu) await run('create extension citext');
    else if (target.kind === 'postgres') {
      await run("create collation caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
    }
    for (const { name, sql, childSql = sql, keys, childKeys = keys } of cases) {
      const [one, two] = childKeys;
      await run(`create table ${name}_parent (k ${sql} primary key, n int)`);
      await run(`create table ${name}_child (n int primary key, k ${childSql})`);
      await run(`create table ${name}_link (k ${childSql}, n int)`);
      await run(`insert into ${name}_parent values (${keys[0]}, 1), (${keys[1]}, 2)`);
      await run(`insert into ${name}_child values (1, ${one}), (2, ${two}), (3, ${keys[1]}), (4, null)`);
      await run(`insert into ${name}_link values (${one}, 2), (${one}, 2), (${one}, 4), (${two}, 4)`);
    }
  });
  afterAll(() => app.close());

  const numbers = (rows: Row[]) => rows.map(({ n }) => n);

  it.each(cases)('match the keys of $name as the database does', async ({ schemas: [parent, child] }) => {
    const relations = { children: true, friends: true };
    const parents = await app.crud(parent).find({}, { relations, sort: 'n' });
    expect(parents.map(({ children, friends }) => [numbers(children), numbers(friends)])).toEqual([
      [[1], [2, 4]],
      [[2, 3], [4]],
    ]);
    const [second] = await app.crud(parent).find({ n: 2 }, { relations });
    expect(numbers(second.children)).toEqual([2, 3]);

    const children = await app.crud(child).find({}, { relations: { parent: { children: true }, fans: true } });
    expect(children.map((each) => [each.parent && numbers(each.parent.children), numbers(each.fans)])).toEqual([
      [[1], []],
      [[2, 3], [1]],
      [[2, 3], []],
      [null, [1, 2]],
    ]);
  });

  it('leave a foreign key as it is spelled when the entity is written back', async () => {
    const [, child] = cases.find(({ name }) => name === 'caseless')!.schemas;
    const loaded = await app.crud(child).findById(1, { relations: { parent: true } });
    await app.crud(child).update(loaded!);
    expect(await app.dataSource.query('select k from caseless_child where n = 1')).toEqual([{ k: 'ABC' }]);
    loaded!.parent.k = 'Def';
    expect((await app.crud(child).update(loaded!)).parent).toEqual({ k: 'Def' });
  });
});
