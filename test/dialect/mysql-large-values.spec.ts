import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { QueryTemplate, sql, UpdateTemplate } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { Column, Entity, PrimaryColumn } from 'typeorm';
import { useCrud } from '../crud/start-crud.js';
import { range } from '../support/collect.js';
import { describeOn, mariadb, mysql, startApp, type TestApp } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { measurable, rowsRead } from '../support/rows-read.js';
import { mysqlSeries } from '../support/series.js';

@Entity('report')
class Report {
  @PrimaryColumn('int') id!: number;
  @Column('int') n!: number;
  @Column('json') doc!: object;
}

describeOn([mysql, mariadb], 'large values', (target) => {
  describe('rows that are larger than the sort buffer', () => {
    const app = useCrud(target, [Report]);

    it.each([300_000, 9_000_000])('are sorted, with %i bytes of JSON', async (length) => {
      const [reports, queries] = [app.crud(Report), app.get(QueryTemplate)];
      const doc = { text: 'x'.repeat(length) };
      if (length < 1e6)
        expect(ids(await reports.insertMany([2, 1].map((id) => ({ id, n: -id, doc }))))).toEqual([2, 1]);
      else for (const id of [2, 1]) await reports.insert({ id, n: -id, doc });
      expect(ids(await reports.find({}, { sort: 'n' }))).toEqual([2, 1]);
      if (length > 1e6) return;

      expect(ids(await reports.find())).toEqual([1, 2]);
      expect(ids((await reports.findPage({}, { sort: 'n' })).items)).toEqual([2, 1]);
      expect(ids((await reports.scroll({}, { sort: 'n' })).items)).toEqual([2, 1]);
      const streamed = [];
      for await (const report of reports.stream({}, { sort: 'n' })) streamed.push(report);
      expect(ids(streamed)).toEqual([2, 1]);
      for (const statement of [
        sql`select /*+ no_bnl() */ * from report order by n`,
        sql`with r as (select * from report) select * from r order by n`,
        sql`select a.*, b.id as "parts[].id" from report a, report b order by a.n`,
      ]) {
        expect(ids((await queries.page(statement)).items)).toEqual([2, 1]);
      }
    });
  });

  describe('a long list', () => {
    let app: TestApp;
    beforeAll(async () => {
      const setup = [
        'create table t (id int primary key, name varchar(20), exact varchar(20) collate utf8mb4_bin, price decimal(9, 2))',
        `insert into t select seq, concat('n', seq), concat('N', seq), seq from ${mysqlSeries(target, 2000)}`,
      ];
      app = await startApp({ target, setup, typeorm: measurable(target) });
    });
    afterAll(() => app.close());

    it.each([16_001, 70_000])('of %i values is not read again for each row', async (length) => {
      const numbers = range(length, 3);
      const names = numbers.map((number) => `n${number}`);
      for (const [where, expected] of [
        [sql`name not in (${names})`, 2],
        [sql`id = ${1} or name in (${names}) or id = ${0}`, 1999],
        [sql`exact not in (${[...names, 'N3']})`, 1999],
        [sql`price not in (${numbers})`, 2],
      ] as const) {
        const statement = sql`select count(*) from t where ${where}`;
        const read = await rowsRead(app, async () =>
          expect(await app.get(QueryTemplate).value(statement)).toBe(expected),
        );
        expect(read).toBeLessThan(3 * length);
      }
      const remove = sql`delete from t where id > 2 and name not in (${names})`;
      expect(await app.get(UpdateTemplate).execute(remove)).toBe(0);
    });

    it('is paged, streamed and logged with its values apart from the SQL', async () => {
      const names = [...range(70_000, 3).map((number) => `n${number}`), "') or 1 -- \\", '?'];
      const statement = sql`select id, '?' as mark from t where name not in (${names}) and id < ${9} order by id`;
      const queries = app.get(QueryTemplate);
      const sent = await captureSql(app.app, async () => {
        expect(await queries.page(statement, { size: 1 })).toMatchObject({ items: [{ id: 1 }], total: 2 });
        const streamed = [];
        for await (const row of queries.stream(statement)) streamed.push(row);
        expect(ids(streamed)).toEqual([1, 2]);
      });
      expect(sent.map(({ sql: text }) => text.includes('not in (?)'))).toEqual([true, true, true]);
    });
  });
});
