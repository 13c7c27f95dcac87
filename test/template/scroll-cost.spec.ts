import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { QueryTemplate, sql } from 'nestjs-artery';
import { describeOn, mariadb, mysql, postgres, sqlite, startApp, type TestApp } from '../support/index.js';
import { counted, measurable, rowsRead } from '../support/rows-read.js';
import { mysqlSeries } from '../support/series.js';

const ROWS = 12_000;

describeOn([postgres, mysql, mariadb, sqlite], 'the rows that a scroll step reads', (target) => {
  const { family } = target;
  const series = {
    postgres: `generate_series(1, ${ROWS}) seq`,
    mysql: family === 'mysql' && mysqlSeries(target, ROWS),
    sqlite: `(with recursive s(seq) as (select 1 union all select seq + 1 from s where seq < ${ROWS}) select seq from s)`,
  }[family];
  const [atType, at] = {
    postgres: ['timestamptz', 'to_timestamp(1700000000 + seq % 3)'],
    mysql: ['timestamp null', 'from_unixtime(1700000000 + seq % 3)'],
    sqlite: ['datetime', "datetime(1700000000 + seq % 3, 'unixepoch')"],
  }[family];
  const code = family === 'mysql' ? "concat('c', seq)" : "'c' || seq";
  const indexes = [
    'state, id',
    'state desc, id',
    'phase, id',
    'at, id',
    'at desc, id',
    'state, phase, id',
    'code',
    'big',
  ];
  let app: TestApp;

  beforeAll(async () => {
    app = await startApp({
      target,
      typeorm: measurable(target),
      setup: [
        `create table task (id int primary key, state int, phase int, at ${atType}, code varchar(400), big bigint, note text)`,
        `insert into task select seq, nullif(seq % 4, 3), case when seq > 8000 then 2 when seq > 4000 then 1 else 0 end,
           ${at}, ${code}, seq, 'note' from ${series}`,
        ...indexes.map((columns, index) => `create index task${index} on task (${columns})`),
        family === 'mysql' ? 'analyze table task' : 'analyze task',
      ],
      artery: { maxPageSize: ROWS },
    });
  });
  afterAll(() => app?.close());

  it.each([
    ['', 'id'],
    ['', 'code'],
    ['', 'big'],
    ['state', 'id'],
    ['-state', 'id'],
    ['-state,-id', 'id'],
    ['phase', 'id'],
    ['state,phase', 'id'],
    ['at', 'id'],
    ['-at', 'id'],
    ['-at,-id', 'id'],
  ])('is about 21 at any depth, with the sort "%s" and the key %s', async (sort, key) => {
    const statement = sql`select * from task where ${counted(target)}`;
    const options = { key, sortable: ['id', 'state', 'phase', 'at'] };
    const step = (size: number, after: string | null) =>
      app.get(QueryTemplate).scroll(statement, { sort, size, after }, options);
    const reads: number[] = [];
    let after: string | null = null;
    // The steps start inside each group of ties, and 10 rows before the end of a group.
    for (const skipped of [1500, 1490, 1000, 1500, 2000, 3000]) {
      after = (await step(skipped, after)).next;
      await step(20, after);
      reads.push(await rowsRead(app, async () => expect((await step(20, after)).items).toHaveLength(20)));
    }
    // MariaDB may count a row twice, and PostgreSQL reads the last few rows of a table by the key's own index.
    expect(reads.filter((read) => read > 65)).toEqual([]);
  });
});
