import { afterEach, describe, expect, it } from '@jest/globals';
import type { PoolConnection } from 'mysql2';
import { ArteryTransactions, QueryTemplate, QueryTimeoutError, sql, UpdateTemplate, type Sql } from 'nestjs-artery';
import type { DataSourceOptions } from 'typeorm';
import { collect } from '../support/collect.js';
import { createTestDatabase, describeOn, mariadb, mysql, startApp, type TestApp } from '../support/index.js';
import { serverUrl } from '../support/targets.js';
import { failureOf } from '../support/waiting.js';

describeOn([mysql, mariadb], 'one MySQL connection', (target) => {
  let app: TestApp;
  let query: QueryTemplate;
  let update: UpdateTemplate;

  async function start(setup: string[] = [], typeorm: object = {}): Promise<void> {
    app = await startApp({
      target,
      setup: ['create table t (id int auto_increment primary key, v varchar(40))', ...setup],
      typeorm: { poolSize: 1, ...typeorm } as DataSourceOptions,
    });
    query = app.get(QueryTemplate);
    update = app.get(UpdateTemplate);
  }
  const add = (value: unknown) => update.execute(sql`insert into t (v) values (${value})`);
  const stored = async (table = 't') => (await app.outside(`select v from ${table} order by id`)).map(({ v }) => v);

  afterEach(() => app?.close());

  describe('with a kept statement', () => {
    it.each([7, 1.5, 1e300, true, 7n, new Date(0), Buffer.from('7'), null])(
      'compares and stores text as text after %p',
      async (first) => {
        await start(["insert into t (v) values ('ann'), ('bob'), ('7')"]);
        const find = (token: unknown) => sql`select v from t where v = ${token}`;
        await query.rows(find(first));
        await add(first);
        await add('007');

        expect(await query.rows(find('nobody'))).toEqual([]);
        expect(await collect(query.stream(find('ANN')))).toEqual([{ v: 'ann' }]);
        expect((await stored()).at(-1)).toBe('007');
      },
    );

    it.each([
      ['int', '7', 'varchar(40)', '007'],
      ['date', '2024-03-01', 'varchar(40)', '2024-3-1'],
      ['decimal(4, 1)', 1.5, 'decimal(6, 3)', 1.125],
    ])('stores a whole value after a migration from %s', async (from, first, to, second) => {
      await start([`alter table t modify v ${from}`]);
      await add(first);
      await add(first);
      await app.outside(`alter table t modify v ${to}`);
      await add(second);

      expect((await stored()).at(-1)).toBe(String(second));
    });

    it('tells neighbouring 64-bit keys apart after a migration from varchar', async () => {
      await start(["insert into t (v) values ('9007199254740992'), ('9007199254740993')"]);
      const find = () => query.rows(sql`select id from t where v = ${'9007199254740993'}`);
      await find();
      await app.outside('alter table t modify v bigint');

      expect(await find()).toEqual([{ id: 2 }]);
    });

    it('prepares it once while nothing changes', async () => {
      await start();
      const prepares = async () => Number((await app.dataSource.query("show status like 'Com_stmt_prepare'"))[0].Value);
      const find = (id: number) => query.rows(sql`select v from t where id = ${id} or v = ${`v${id}`}`);
      await find(0);
      const before = await prepares();
      for (const id of [1, 2, 3]) await app.get(ArteryTransactions).run(() => find(id));

      expect(await prepares()).toBe(before);
    });

    const throughDriver = async (text: string) => {
      const runner = app.dataSource.createQueryRunner();
      await ((await runner.connect()) as PoolConnection).promise().query(text);
      await runner.release();
    };

    it.each<[string, (text: string) => Promise<unknown>]>([
      ['TypeORM', (text) => app.dataSource.query(text)],
      ['the driver', throughDriver],
    ])('follows a change of database by %s', async (_, send) => {
      await start(["insert into t (v) values ('own')"]);
      const other = await createTestDatabase(target);
      const name = String(other.options.database);
      try {
        await app.outside(`create table ${name}.t as select 'other' as v`);
        expect(await query.value(sql`select v from t`)).toBe('own');
        await send(`/* tenant */ USE ${name}`);

        expect(await query.value(sql`select v from t`)).toBe('other');
      } finally {
        await other.drop();
      }
    });

    it.each<[string, Sql, unknown]>([
      ["set sql_mode = 'PIPES_AS_CONCAT'", sql`select '1' || '0'`, '10'],
      ['set names utf8mb4 collate utf8mb4_bin', sql`select if('a' = ${'A'}, 'same', 'other')`, 'other'],
      ["set time_zone = '+09:17'", sql`select cast(from_unixtime(0) as char)`, '1970-01-01 09:17:00'],
      ["set @kept = '007'", sql`select concat(@kept)`, '007'],
    ])("follows Artery's own %s", async (change, read, expected) => {
      await start();
      await app.dataSource.query('set @kept = 7');
      expect(await query.value(read)).not.toBe(expected);
      await update.execute(sql`${sql.unsafe(change)}`);

      expect(await query.value(read)).toBe(expected);
    });
  });

  describe("with the driver's options", () => {
    it('stores and reads a Date in the timezone of extra.uri', async () => {
      const uri = `${serverUrl(target)}?timezone=${encodeURIComponent('+05:15')}`;
      await start(['alter table t modify v datetime'], { extra: { uri } });
      const noon = new Date('2024-03-01T12:00:00Z');
      await add(noon);

      expect(await query.value(sql`select v from t`)).toEqual(noon);
      expect(await app.outside('select cast(v as char) as v from t')).toEqual([{ v: '2024-03-01 17:15:00' }]);
    });

    it('counts an upsert that changes nothing without FOUND_ROWS', async () => {
      await start(["insert into t values (1, 'a'), (2, 'b')"], { flags: ['-FOUND_ROWS'] });
      const upsert = (rows: Sql) => update.execute(sql`insert into t values ${rows} on duplicate key update v = v`);

      expect(await upsert(sql`(1, 'a')`)).toBe(1);
      expect(await upsert(sql`(1, 'a'), (2, 'b'), (3, 'c')`)).toBe(3);
      expect(await update.execute(sql`insert ignore into t values (1, 'a')`)).toBe(0);
    });
  });

  describe.each(['autocommit = 0', "completion_type = 'CHAIN'", "completion_type = 'RELEASE'"])(
    'under %s',
    (setting) => {
      it('commits each write, and reads what others have committed', async () => {
        await start();
        const transactions = app.get(ArteryTransactions);
        await app.dataSource.query(`set ${setting}`);
        const session = () => query.value(sql`select connection_id()`);
        const [{ id: before }] = await app.dataSource.query('select connection_id() as id');

        await app.dataSource.query('select * from t');
        await transactions.run(() => add('a'), { isolation: 'SERIALIZABLE' });
        await failureOf(transactions.run(() => add('lost').then(() => Promise.reject(new Error('undo')))));
        await transactions.run(() => add('b'), { isolation: 'READ COMMITTED' });
        await add('c');
        expect(await stored()).toEqual(['a', 'b', 'c']);

        expect(await query.rows(sql`select v from t`)).toHaveLength(3);
        await app.outside("insert into t (v) values ('d')");
        expect(await collect(query.stream(sql`select v from t`))).toHaveLength(4);
        expect(await session()).toBe(Number(before));
      });
    },
  );

  describe('that runs out of time', () => {
    const timedOut = async (statement: Sql) => {
      const error = await failureOf(update.execute(statement, { timeoutMs: 400 }));
      expect(error).toBeInstanceOf(QueryTimeoutError);
      return error as QueryTimeoutError;
    };

    it('gives a QueryTimeoutError for NOWAIT on a locked row', async () => {
      await start(["insert into t (v) values ('a')"]);
      await app.outside('start transaction; select * from t for update');

      await expect(query.rows(sql`select * from t for update nowait`)).rejects.toThrow(QueryTimeoutError);
    });

    it.each([
      ['sleep', sql`insert into t (v) select sleep(60)`],
      ['get_lock', sql`insert into t (v) values (get_lock(database(), 60))`],
      ['benchmark', sql`insert into t (v) values (benchmark(1e11, sha2(rand(), 256)))`],
    ])('stores nothing of a write that waits in %s', async (_, write) => {
      await start();
      await app.outside('select get_lock(database(), 0)');

      expect((await timedOut(write)).outcomeUnknown).toBe(false);
      await add('next');
      expect(await stored()).toEqual(['next']);
    });

    it.each([
      [
        'a function',
        'create function f() returns int no sql return get_lock(database(), 60)',
        'insert into t (v) values (f())',
      ],
      ['a procedure', "create procedure p() begin insert into t (v) values ('a'); do sleep(60); end", 'call p()'],
      ['a MyISAM table', 'alter table t engine = MyISAM', "insert into t (v) values ('a'), (sleep(60))"],
    ])('says so if a write through %s may be stored', async (_, setup, write) => {
      await start([setup]);
      await app.outside('select get_lock(database(), 0)');
      const error = await timedOut(sql`${sql.unsafe(write)}`);

      if ((await stored()).length === 0) return;
      expect(error).toMatchObject({
        outcomeUnknown: true,
        message: expect.stringContaining('may or may not be stored'),
      });
    });
  });
});
