import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { InvalidArgumentError, QueryTemplate, sql, type Sql } from 'nestjs-artery';
import { range } from '../support/collect.js';
import { describeOn, mariadb, mysql, startApp, type TestApp } from '../support/index.js';
import { scrollToEnd } from '../support/scrolling.js';

describeOn([mysql, mariadb], 'scrolling by values that the server prints or sorts inexactly', (target) => {
  let app: TestApp;
  let tables = 0;
  const step = (statement: Sql, key: string | string[], sort: string, after: string | null) =>
    app
      .get(QueryTemplate)
      .scroll<{ n: number }>(statement, { sort, size: 1, after }, { key, sortable: ['v'], bigint: 'string' });
  const scrolled = async (statement: Sql, key: string | string[], sort = '') =>
    (await scrollToEnd((after) => step(statement, key, sort, after))).map(({ n }) => n);

  /** The column `n` numbers `values` from 1. */
  async function tableOf(definition: string, values: string[]): Promise<Sql> {
    const name = `keyed${++tables}`;
    await app.outside(`create table ${name} (n int, v ${definition})`);
    await app.outside(
      `insert into ${name} values ${values
        .map((value, at) => `(${at + 1}, ${value})`)
        .reverse()
        .join()}`,
    );
    return sql.id(name);
  }

  beforeAll(async () => {
    app = await startApp({ target, typeorm: { poolSize: 1 } });
    await app.outside("set time_zone = '+00:00'");
  });
  afterAll(() => app?.close());

  const alike = (length: number) => ['a', 'b', 'c', 'd'].map((end) => `concat(repeat('x', ${length}), '${end}')`);

  it.each([
    ['bigint unsigned primary key', ['1', '9223372036854775808', '9223372036854775809', '18446744073709551615']],
    ['varchar(400) primary key', alike(255)],
    ['varchar(768) collate utf8mb4_unicode_ci', alike(767)],
    ['varchar(768) collate utf8mb4_bin', alike(767)],
    ['varbinary(3000)', alike(2999)],
    ['text', alike(700)],
  ])('gives each key of a %s once and in order', async (definition, values) => {
    const statement = sql`select * from ${await tableOf(definition, values)}`;
    expect(await scrolled(statement, 'v')).toEqual(range(4));
    expect(await scrolled(statement, 'v', '-v')).toEqual(range(4).reverse());
  });

  it('gives each row once where long keys differ only at their end, or are one part of the key', async () => {
    const table = await tableOf('mediumtext', alike(70_000));
    expect((await scrolled(sql`select * from ${table}`, 'v')).sort()).toEqual(range(4));
    expect((await scrolled(sql`select *, n % 2 as half from ${table}`, ['v', 'half'])).sort()).toEqual(range(4));
  });

  it('scrolls parents by a long key', async () => {
    const table = await tableOf('varchar(400)', alike(300));
    const statement = sql`select a.*, b.n as \`others[].n\` from ${table} a, ${table} b`;
    expect(await scrolled(statement, 'v')).toEqual(range(4));
  });

  it('scrolls by a long key with a long list, and with rows that overflow the sort buffer', async () => {
    const table = await tableOf('varchar(768) collate utf8mb4_unicode_ci', alike(767));
    expect(await scrolled(sql`select * from ${table} where n in (${range(16_001)})`, 'v')).toEqual(range(4));
    await app.dataSource.query(`alter table keyed${tables} add doc json`);
    await app.dataSource.query(`update keyed${tables} set doc = json_array(repeat('x', 300000))`);
    expect(await scrolled(sql`select t.* from ${table} t`, 'v')).toEqual(range(4));
  });

  it('still refuses long keys that are equal', async () => {
    const table = await tableOf('text', [...alike(900), ...alike(900)]);
    await expect(scrolled(sql`select * from ${table}`, 'v')).rejects.toThrow(/same key/);
  });

  it('fails rather than repeat a row for ever, where the character set alters a value', async () => {
    const table = await tableOf('varchar(5) collate utf8mb4_bin', ["'😀'", "'😁'"]);
    await app.dataSource.query('set character_set_results = latin1');
    try {
      await expect(scrolled(sql`select * from ${table}`, 'n', 'v')).rejects.toThrow(/would never end/);
    } finally {
      await app.dataSource.query('set character_set_results = utf8mb4');
    }
  });

  it("refuses a timestamp's cursor for a column of another type", async () => {
    const days = ["'2024-01-01'", "'2024-01-02'"];
    const { next } = await step(sql`select * from ${await tableOf('timestamp null', days)}`, 'n', 'v', null);
    const other = sql`select * from ${await tableOf('datetime', days)}`;
    await expect(step(other, 'n', 'v', next)).rejects.toThrow(InvalidArgumentError);
  });

  // scripts/with-servers gives its servers New York's time as their system time zone.
  it.each([
    ['repeats', '2024-11-03 04:40', 'timestamp(6) null'],
    ['repeats, with an index', '2024-11-03 04:40', 'timestamp(6) null, key (v, n)'],
    ['is skipped, with an index', '2024-03-10 05:40', 'timestamp null, key (v, n)'],
  ])("scrolls a timestamp through the hour that %s in the server's time zone", async (_, start, definition) => {
    const times = range(16, 0).map((at) => `'${start}' + interval ${Math.floor(at / 2) * 20} minute`);
    const table = await tableOf(definition, times);
    await app.dataSource.query("set time_zone = 'SYSTEM'");
    if (process.env.ARTERY_TEST_REQUIRE_ALL) {
      const [{ repeats }] = await app.dataSource.query(
        'select from_unixtime(1730611800) = from_unixtime(1730615400) as repeats',
      );
      expect(Number(repeats)).toBe(1);
    }
    const descending = range(16, 0).map((at) => (at % 2 === 0 ? 15 - at : 17 - at));
    for (const statement of [
      sql`select * from ${table}`,
      sql`select t.n, \`t\`.\`v\` as \`v\` from ${table} t where n > ${0} order by n`,
      sql`select * from ${table} limit 100`,
    ]) {
      expect(await scrolled(statement, 'n', 'v')).toEqual(range(16));
      expect(await scrolled(statement, 'n', '-v')).toEqual(descending);
    }
    for (const statement of [
      sql`select a.* from ${table} a join ${table} b on b.n = a.n`,
      sql`select * from ${table} where n < 7 union all select * from ${table} where n >= 7`,
      sql`select n, v from ${table} group by n, v`,
      sql`select a.*, b.n as \`others[].n\` from ${table} a join ${table} b on b.n < 3`,
    ]) {
      for (const sort of ['v', '-v']) {
        expect((await scrolled(statement, 'n', sort)).sort((a, b) => a - b)).toEqual(range(16));
      }
    }
  });
});
