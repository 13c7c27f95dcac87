import { describe, expect, it } from '@jest/globals';
import { InvalidArgumentError, QueryTemplate, sql, UpdateTemplate, type Sql } from 'nestjs-artery';
import { postgres } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

/** The old type, a value for it, the new type, and a value that the old type would alter. */
const MIGRATIONS: [string, unknown, string, unknown][] = [
  ['int', 7, 'text', '01067'],
  ['int', 7, 'numeric', 1.5],
  ['int', 7, 'bigint', 2 ** 40],
  ['int', 7, 'real', 16777217],
  ['date', '2024-01-01', 'timestamp', '2024-03-01 10:30'],
  ['timestamp', '2024-01-01', 'timestamptz', '2024-03-01 10:30+05'],
  ['time', '10:00', 'timetz', '10:30+05'],
  ['real', 0.5, 'double precision', 0.1],
  ['double precision', 0.5, 'numeric', '0.12345678901234567890'],
  ['numeric', 0.5, 'real', 0.1],
  ['numeric', 0.5, 'text', '1e3'],
  ['boolean', true, 'text', 'yes'],
  ['uuid', UUID, 'text', UUID.toUpperCase()],
  ['char(5)', 'a', 'varchar(5)', 'b '],
  ['varchar(5)', 'a', 'char(5)', 'b '],
  ['text', 'a', 'citext', 'Ann'],
  ['citext', 'a', 'text', 'Ann'],
  ['jsonb', '{}', 'text', '{"b":1,  "a":2}'],
  ['bytea', 'a', 'text', 'b'],
  ['int[]', [1], 'text[]', ['01']],
  ['text[]', ['a'], 'jsonb', []],
  ['jsonb', ['a'], 'text[]', ['b']],
];

describe.each([
  ['outside a transaction', 0],
  ['first in a transaction', 1],
  ['later in a transaction', 2],
])('a statement that PostgreSQL has often run %s', (_, place) => {
  const app = useNoteApp({ target: postgres, setup: ['create extension citext'], typeorm: { poolSize: 1 } });
  const where = async <Result>(call: () => Promise<Result>): Promise<Result> =>
    place === 0 ? call() : app.run(async () => (place === 2 && (await app.notes.all()), call()));
  const read = (fragment: Sql) => where(() => app.get(QueryTemplate).rows(fragment));
  const write = (fragment: Sql) => where(() => app.get(UpdateTemplate).execute(fragment));
  const often = async (call: () => Promise<unknown>) => {
    for (let round = 0; round < 5; round++) await call();
  };
  const literal = (value: unknown, type: string) =>
    Array.isArray(value) && type === 'jsonb' ? JSON.stringify(value) : value;
  let tables = 0;

  it.each(MIGRATIONS)('follows a column from %s (%j) to %s (%j)', async (from, old, to, value) => {
    const [a, b] = [`t${tables++}`, `t${tables++}`];
    await app.outside(`create table ${a} as select null::${from} as v; create table ${b} as table ${a}`);
    const set = (v: unknown) => write(sql`update ${sql.unsafe(a)} set v = ${v} where true`);
    const find = (v: unknown) => read(sql`select 1 as n from (select 1) as one, ${sql.unsafe(b)} where v = ${v}`);
    await often(() => set(old).then(() => find(old)));
    for (const table of [a, b]) await app.outside(`alter table ${table} alter v type ${to} using null`);
    const stored = typeof value === 'string' && /citext/.test(from + to) ? value.toLowerCase() : value;
    await app.outside(`update ${b} set v = $1`, [literal(stored, to)]);

    await set(value);

    const [{ v }] = await app.outside(`select format('%s', $1::${to}) as v`, [literal(value, to)]);
    expect(await app.outside(`select format('%s', v) as v from ${a}`)).toEqual([{ v }]);
    expect(await find(value)).toEqual(await app.outside(`select 1 as n from ${b} where v = $1`, [literal(value, to)]));
  });

  it.each([true, false])('refuses an object once its json column is text, with prepare: %s', async (prepare) => {
    const table = `t${tables++}`;
    await app.outside(`create table ${table} (v json)`);
    const insert = sql`insert into ${sql.unsafe(table)} values (${{ a: 1 }})`;
    const add = () => where(() => app.get(UpdateTemplate).execute(insert, { prepare }));
    await often(add);
    await app.outside(`truncate ${table}; alter table ${table} alter v type text`);

    await expect(add()).rejects.toThrow(InvalidArgumentError);
    expect(await app.outside(`table ${table}`)).toEqual([]);
  });

  it('follows the search_path to a table and a domain of other types', async () => {
    await app.outside(`create schema one; create table one."Zip" (v int); create domain one.code as int;
      create schema two; create table two."Zip" (v text); create domain two.code as text`);
    const add = (v: string) => write(sql`insert into "Zip" values (${v})`);
    const cast = (v: string) => read(sql`select ${v}::code::text as v`);
    await app.dataSource.query('set search_path = one, public');
    await often(() => add('01').then(() => cast('01')));
    await app.dataSource.query('set search_path = two, public');

    await add('01067');

    expect(await cast('01067')).toEqual([{ v: '01067' }]);
    expect(await app.outside('table two."Zip"')).toEqual([{ v: '01067' }]);
    await app.dataSource.query('reset search_path');
  });

  it('follows a function to another type of argument', async () => {
    const create = (type: string) => `create function shown(at ${type}) returns text language sql as 'select at::text'`;
    const call = (at: string) => read(sql`select shown(${at})`);
    await app.outside(create('date'));
    await often(() => call('2024-01-01'));
    await app.outside(`drop function shown; ${create('timestamp')}`);

    expect(await call('2024-03-01 10:30')).toEqual([{ shown: '2024-03-01 10:30:00' }]);
  });

  it('follows an enum that was made anew', async () => {
    await app.outside("create type mood as enum ('sad'); create table face (v mood)");
    const add = (v: string) => write(sql`insert into public.face values (${v})`);
    await often(() => add('sad'));
    await app.outside(`alter type mood rename to old; create type mood as enum ('sad', 'glad');
      alter table face alter v type mood using v::text::mood; drop type old`);

    expect(await add('glad')).toBe(1);
  });
});

describe('a statement with text values on PostgreSQL', () => {
  const app = useNoteApp({ target: postgres, setup: ['create table zip (v int)'], typeorm: { poolSize: 1 } });
  const add = (v: string) => app.get(UpdateTemplate).execute(sql`insert into zip values (${v})`);

  it('runs prepared, waits for a migration without a deadlock, and sees it', async () => {
    for (let round = 0; round < 12; round++) await add('01');
    const uses = "select generic_plans + custom_plans as n from pg_prepared_statements where statement like 'insert%'";
    expect(await app.dataSource.query(uses)).toEqual([{ n: '10' }]);

    await app.outside('delete from zip');
    await app.outside('begin; create index on zip (v)');
    const adding = add('01067');
    while ((await app.outside("select from pg_locks where relation = 'zip'::regclass and not granted")).length === 0);
    await app.outside('alter table zip alter v type text; commit');
    await adding;

    expect(await app.outside('table zip')).toEqual([{ v: '01067' }]);
  });

  it.each([
    ['update only public.a set v = $ from b, (c join "D" on true) where b.v is not null', 'a b c "D"'],
    ['with gone as (delete from a using b, c returning a.v) select from gone, "D" d where d.v = $', 'a b c "D"'],
    ['select 1 as a, (select b.v from b) from c where v is distinct from $ order by 1, a', 'b c'],
    ['insert into ruled (v) select $ from /* a */ b', 'b ruled'],
  ])('is guarded by the tables that it names: %s', async (text, tables) => {
    await app.dataSource
      .query(`deallocate all; create table if not exists a (v text); create table if not exists b (like a);
      create table if not exists c (like a); create table if not exists "D" (like a); create table if not exists ruled (like a);
      create or replace rule skip as on delete to ruled do instead nothing`);
    const [head, tail] = text.split('$').map((part) => sql.unsafe(part));
    for (let round = 0; round < 6; round++) await app.get(UpdateTemplate).execute(sql`${head}${'x'}${tail}`);

    const guards = await app.dataSource.query(
      "select statement from pg_prepared_statements where statement like '/*%'",
    );
    const guarded = [...guards[0].statement.matchAll(/([\w"]+) t\d/g)].map((match) => match[1]);
    expect(guarded.sort()).toEqual(tables.split(' ').sort());
  });
});
