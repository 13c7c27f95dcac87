import { afterAll, beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { QueryTemplate, sql, type PageRequest, type ScrollRequest } from 'nestjs-artery';
import { EntitySchema } from 'typeorm';
import { startCrud, type CrudApp } from '../crud/start-crud.js';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/index.js';
import { scrollToEnd } from '../support/scrolling.js';
import { settingsOf, SORTABLE_TYPES } from './paging-settings.fixture.js';

interface Row {
  id: number;
}

const SIZE = 3;
const ids = (rows: Row[]) => rows.map(({ id }) => Number(id));

describeOn([postgres, mysql, mariadb, sqlite], 'paging while the settings of the session change', (target) => {
  const cases = SORTABLE_TYPES[target.family].map(([type, values], index) => {
    const table = `sorted${index}`;
    const columns = { id: { type: Number, primary: true }, v: { type: String, nullable: true } };
    return { type, values, table, seed: index, entity: new EntitySchema<Row>({ name: table, columns } as never) };
  });
  // Each value is there twice and a step has three rows, so steps end both inside a tie and after one.
  const setup = cases.flatMap(({ type, values, table }, index) => [
    `create table ${table} (id int primary key, v ${type})`,
    `insert into ${table} values ${[...values, 'null', ...values, 'null'].map((value, at) => `(${(at * 37) % 101}, ${value})`).join()}`,
    `create table indexed${index} (id int primary key, v ${type})`,
    `insert into indexed${index} select * from ${table}`,
    `create index by_v${index} on indexed${index} (v, id)`,
  ]);
  let app: CrudApp;

  beforeAll(async () => {
    app = await startCrud(
      target,
      cases.map(({ entity }) => entity),
      {
        setup:
          target.family === 'mysql' ? ["set sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+00:00'", ...setup] : setup,
        synchronize: false,
        artery: { verify: 'off' },
        typeorm: target.kind === 'sqlite' ? {} : { poolSize: 1 },
      },
    );
  });
  afterAll(() => app?.close());

  it.each(cases)('gives each row once and in order by a $type', async ({ table, entity, seed }) => {
    const settings = fc.tuple(...settingsOf(target).map((choices) => fc.constantFrom(...choices)));
    const sessions = fc.sample(settings, { seed, numRuns: 23 });
    let calls = 0;
    const inNextSession = async <Result>(call: () => Promise<Result>): Promise<Result> => {
      const session = sessions[calls++ % sessions.length];
      for (const statement of target.kind === 'postgres' ? [session.join(';')] : session) {
        await app.dataSource.query(statement);
      }
      return call();
    };
    const queries = app.get(QueryTemplate);
    const statement = sql`select * from ${sql.id(`indexed${seed}`)}`;
    const options = { key: 'id', sortable: ['v'], bigint: 'string' } as const;
    const readers = [
      {
        scroll: (request: ScrollRequest) => queries.scroll<Row>(statement, request, options),
        page: (request: PageRequest) => queries.page<Row>(statement, request, options),
      },
      {
        scroll: (request: ScrollRequest) => app.crud(entity).scroll({}, request),
        page: (request: PageRequest) => app.crud(entity).findPage({}, request),
      },
    ];

    for (const [sort, order] of [
      ['v', 'v, id'],
      ['-v', 'v desc, id'],
    ]) {
      const expected = ids(await app.outside(`select id from ${table} order by ${order}`));
      for (const { scroll, page } of readers) {
        const scrolled = await scrollToEnd((after) => inNextSession(() => scroll({ sort, size: SIZE, after })));
        expect(ids(scrolled)).toEqual(expected);
        const size = Math.ceil(expected.length / 2);
        const pages = [];
        for (const number of [1, 2])
          pages.push(await inNextSession(() => page({ sort, size, page: number, count: false })));
        expect(pages.flatMap(({ items }) => ids(items))).toEqual(expected);
      }
    }
  });
});
