import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { ArteryTransactions, InvalidArgumentError, QueryTemplate, sql, type Sql } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { range } from '../support/collect.js';
import { describeEachDatabase, startApp, type TestApp } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { counted, measurable, rowsRead } from '../support/rows-read.js';

const ROWS = 2000;

describeEachDatabase('the statement of a page', (target) => {
  let app: TestApp;
  let queries: QueryTemplate;
  beforeAll(async () => {
    const rows = range(ROWS).map((id) => `(${id % 7}, ${id}, 'c${id}', ${id > 3 ? id : 'null'})`);
    const setup = [
      'create table t (n int, id int not null primary key, code varchar(20) not null unique, spare int unique)',
      `insert into t values ${rows.join()}`,
      'create table pair (a int, b int, v int, primary key (a, b))',
      'insert into pair values (1, 1, 3), (1, 2, 2), (1, 3, 1)',
      'create view twice as select p.v, t.id from t join pair p on p.a = t.id',
    ];
    app = await startApp({ target, setup, typeorm: measurable(target) });
    queries = app.get(QueryTemplate);
    await app.outside(target.family === 'mysql' ? 'analyze table t' : 'analyze t');
  });
  afterAll(() => app.close());

  describe('keeps its order', () => {
    const FIVE = 'select id from t where id <= 5';
    const bracketed = [
      `(${FIVE} order by id desc)`,
      `/* a */ (( ${FIVE} order by id desc -- b\n)) -- c`,
      `(${FIVE} order by id desc limit 5);`,
      `(${FIVE} order by id desc) limit 5`,
      `(${FIVE}) order by id desc`,
      `(${FIVE} union ${FIVE} order by id desc)`,
      `(${FIVE}) union (${FIVE}) order by id desc`,
      `with f as (${FIVE}) (select id from f order by id desc)`,
    ];
    const own: Record<string, string[]> = {
      postgres: [`${FIVE} order by id desc offset 0`, `(with f as (${FIVE}) select id from f order by id desc)`],
      mysql: ['select id, n as offset from t force index for order by (primary) where id <= 5 order by id desc'],
      mariadb: [`${FIVE} order by id desc offset 0 rows`, `${FIVE} order by id desc fetch first 5 rows only`],
    };
    it.each([
      `with f as (${FIVE} order by id) select id from f order by id desc -- last`,
      ...(target.family === 'sqlite' ? [] : bracketed),
      ...(own[target.kind] ?? []),
    ])('in %j', async (text) => {
      const page = await queries.page(sql.unsafe(text), { page: 2, size: 2 });
      expect([ids(page.items), page.total]).toEqual([[3, 2], 5]);
    });

    if (target.family === 'sqlite') return;
    it('in brackets, for parents and their children', async () => {
      const nested = sql`(select t.id, p.b as "parts[].id" from t, pair p where t.id < 4 order by t.id desc, p.b desc)`;
      const { items } = await queries.page<any>(nested, { size: 2 });
      expect([ids(items), ids(items[0].parts)]).toEqual([
        [3, 2],
        [3, 2, 1],
      ]);
    });

    it('and is refused when it locks inside brackets', () =>
      expect(queries.page(sql`(select id from t order by id for update)`)).rejects.toThrow(/writes or locks/));
  });

  describe('with no key', () => {
    it.each([
      ['*', 't', 'order by id'],
      ['*', 't', 'order by id desc'],
      ['x.id, x.code', 't as x', 'order by x.code'],
      ['n, id as number', 't', 'order by number desc'],
      ['n, id', 't', 'order by 2'],
      ['n', 't', 'order by id'],
      ['id, n', 't', ''],
    ])('reads one page of an index for select %s from %s %s', async (list, from, order) => {
      const statement = sql`select ${sql.unsafe(list)} from ${sql.unsafe(from)} where ${counted(target)} ${sql.unsafe(order)}`;
      const read = () => queries.page(statement, { count: false });
      await read();
      expect(await rowsRead(app, read)).toBeLessThan(200);
    });

    it('reads one page of an index for a sort that replaces its order', async () => {
      const statement = sql`select * from t where ${counted(target)} order by n`;
      const read = () => queries.page(statement, { sort: '-id', count: false }, { sortable: ['id'] });
      expect(ids((await read()).items)[0]).toBe(ROWS);
      expect(await rowsRead(app, read)).toBeLessThan(200);
    });

    it.each([
      ['a part of a key', 'select v, a from pair order by a'],
      ['a unique column with NULLs', 'select 4 - id as v, spare from t where id < 4 order by spare'],
      ["an alias with a key's name", 'select 4 - id as v, 0 as code from t where id < 4 order by code'],
      ['a view that repeats a key', 'select * from twice order by id'],
      ['a join that repeats a key', 'select v, id from t join pair on a = id order by id'],
    ])('still breaks the ties of %s', async (_, text) => {
      const { items } = await queries.page(sql.unsafe(text));
      expect(items.map(({ v }) => v)).toEqual([1, 2, 3]);
    });
  });

  describe('is counted', () => {
    const count = async (statement: Sql) => {
      let total;
      const sent = await captureSql(app.app, async () => ({ total } = await queries.page(statement, { size: 2 })));
      return { total, sorts: sent[1].sql.includes('order by'), values: sent[1].values };
    };

    it('without its order, and the values of that', async () => {
      const statement = sql`select id from t where id <= ${9} -- few\n order by abs(id - ${4}), id`;
      expect(await count(statement)).toEqual({ total: 9, sorts: false, values: [9] });
    });

    it('with an order that chooses its rows', async () => {
      const statement = sql`select id from t order by abs(id - ${4}), id limit ${7}`;
      expect(await count(statement)).toEqual({ total: 7, sorts: true, values: [4, 7] });
    });
  });

  it('may bind as many values as the database takes', async () => {
    const most = { postgres: 32_767, mysql: 65_535, sqlite: 32_766 }[target.family];
    const statement = sql`select id from t where id <= 100 and id in (${sql.join(range(most))})`;
    const page = await queries.page(statement, { page: 20, size: 2, count: false }, { key: 'id' });
    expect(ids(page.items)).toEqual([39, 40]);
    const { next: after } = await queries.scroll(sql`select id from t`, { size: 1 }, { key: 'id' });
    await expect(queries.scroll(statement, { after }, { key: 'id' })).rejects.toThrow(InvalidArgumentError);
  });

  describe('follows a migration', () => {
    const values = async (statement: Sql) => (await queries.page(statement)).items.map((row) => Object.values(row));

    it('that drops, adds or renames a column', async () => {
      await app.outside('create table moving (a int, b int)');
      await app.outside('insert into moving values (1, 1), (1, 2)');
      const statement = sql`select * from moving`;
      await values(statement);
      await app.outside('alter table moving add c int');
      await app.outside('update moving set c = 3 - b, b = 0');
      expect((await values(statement)).map((row) => row[2])).toEqual([1, 2]);
      await app.outside('alter table moving drop column b');
      expect((await values(statement)).join(' ')).toBe('1,1 1,2');
      await app.outside('alter table moving rename column c to d');
      expect((await app.get(ArteryTransactions).run(() => values(statement))).join(' ')).toBe('1,1 1,2');
    });

    if (target.family !== 'mysql') return;
    it('that makes a key repeat', async () => {
      await app.outside('create table loose (id int primary key, v int)');
      await app.outside('insert into loose values (1, 2)');
      const statement = sql`select * from loose order by id`;
      await values(statement);
      await app.outside('alter table loose drop primary key');
      await app.outside('insert into loose values (1, 1)');
      expect((await values(statement)).join(' ')).toBe('1,1 1,2');
    });
  });
});
