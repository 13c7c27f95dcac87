import { inspect } from 'node:util';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ArteryError, ArteryTransactions, QueryTemplate, sql, UpdateTemplate, type Sql } from 'nestjs-artery';
import { collect } from '../support/collect.js';
import { describeOn, mariadb, mysql, postgres, sqlite, startApp, type Target, type TestApp } from '../support/index.js';

const SEED = 20_261;
const ROUNDS = 25;

const VALUES: unknown[] = [
  ...[7, 0, -1, 2 ** 40, 1.5, 0.125, 1e300, 2n ** 63n - 1n, 2n ** 64n, true, false, null],
  ...['7', '007', '7.50', 'nobody', 'NOBODY', '', 'é🎵', '2024-03-01', '2024-03-01 10:30:00', '9007199254740993'],
  ...[
    new Date('2024-03-01T10:30:00.250Z'),
    new Date('2024-03-01T00:00:00Z'),
    Buffer.from('007'),
    Buffer.from([255, 0]),
  ],
];

const TEXT = ['varchar(40)', "('7'), ('007'), ('nobody'), ('2024-03-01')"];
const NUMBERS = '(7), (0), (2)';
const DAYS = "('2024-03-01'), ('2024-03-02')";

/** The types that a migration gives the column, each with rows that fit it. */
const columnsOf = ({ family }: Target) => [
  TEXT,
  ['int', NUMBERS],
  ['bigint', `${NUMBERS}, (9007199254740992)`],
  ['decimal(10, 1)', `${NUMBERS}, (1.5)`],
  ['decimal(30, 3)', `${NUMBERS}, (0.125)`],
  ['double precision', `${NUMBERS}, (1.5)`],
  ['boolean', '(true), (false)'],
  ['date', DAYS],
  [family === 'postgres' ? 'timestamp(3)' : 'datetime(3)', `${DAYS}, ('2024-03-01 10:30:00')`],
  [family === 'postgres' ? 'bytea' : 'blob', "('007'), ('7')"],
];

/** For each setting, the statements that give it its values. */
const SETTINGS: Record<Target['family'], string[][]> = {
  postgres: [
    ["set time zone 'UTC'", "set time zone 'Asia/Tokyo'"],
    ["set datestyle = 'ISO, MDY'", "set datestyle = 'ISO, DMY'"],
  ],
  mysql: [
    ['set sql_mode = default', "set sql_mode = ''", "set sql_mode = 'PIPES_AS_CONCAT,STRICT_ALL_TABLES'"],
    ['set names utf8mb4 collate utf8mb4_general_ci', 'set names utf8mb4 collate utf8mb4_bin'],
    ["set time_zone = '+00:00'", "set time_zone = '+09:00'"],
    ['set div_precision_increment = 4', 'set div_precision_increment = 9'],
  ],
  sqlite: [
    ['pragma case_sensitive_like = off', 'pragma case_sensitive_like = on'],
    ['pragma reverse_unordered_selects = off', 'pragma reverse_unordered_selects = on'],
  ],
};

const READS: ((value: unknown) => Sql)[] = [
  (value) => sql`select * from cell where v = ${value} order by v`,
  (value) => sql`select v from cell where v > ${value} order by v`,
  (value) => sql`select v from cell where v in (${[value, value]}) order by v`,
  (value) => sql`select v from cell where v like ${value} order by v`,
  (value) => sql`select coalesce(${value}, v) as v from cell order by cell.v`,
  (value) => sql`select v + ${value} as v from cell order by cell.v`,
  (value) => sql`select ${value} as v`,
  (value) => sql`select ${value} = 'NOBODY' as same, '1' || '0' as pipes, 1 / 3 as third`,
];
const WRITES: ((value: unknown) => Sql)[] = [
  (value) => sql`insert into copy (v) values (${value})`,
  (value) => sql`update copy set v = ${value}`,
  (value) => sql`insert into copy (v) select v from cell where v = ${value}`,
];
const STATEMENTS = [...READS, ...WRITES];

interface Call {
  statement: (value: unknown) => Sql;
  value: unknown;
  how: 'alone' | 'stream' | 'transaction' | 'batch';
}

/** What a call gives and stores, or how it fails. */
async function outcomeOf(app: TestApp, { statement, value, how }: Call, prepare: boolean): Promise<unknown> {
  const query = app.get(QueryTemplate);
  const run = async () => {
    if (READS.includes(statement)) {
      return how === 'stream'
        ? collect(query.stream(statement(value), { prepare }))
        : query.rows(statement(value), { prepare });
    }
    await app.dataSource.query('delete from copy');
    await app.dataSource.query('insert into copy (v) values (null)');
    const update = app.get(UpdateTemplate);
    const count = await (how === 'batch'
      ? update.batch([7, value, '007'].map(statement), { prepare })
      : update.execute(statement(value), { prepare }));
    return [count, await query.rows(sql`select v from copy order by v`, { prepare })];
  };
  try {
    return await (how === 'transaction' ? app.get(ArteryTransactions).run(run) : run());
  } catch (error) {
    if (!(error instanceof ArteryError)) throw error;
    return error.code;
  }
}

describeOn([postgres, mysql, mariadb, sqlite], 'a connection with a history', (target) => {
  let used: TestApp;
  // It has the same tables and settings, and keeps no statement prepared.
  let fresh: TestApp;

  beforeAll(async () => {
    const typeorm = target.kind === 'sqlite' ? {} : { poolSize: 1 };
    const setup = ['create table cell (v int)', 'create table copy (v int)'];
    [used, fresh] = await Promise.all([0, 1].map(() => startApp({ target, typeorm, setup })));
  });
  afterAll(() => Promise.all([used?.close(), fresh?.close()]));

  /**
   * From another connection, so that nothing tells the app of it. MySQL then types a parameter by its value instead of
   * its column, which shows in a date compared with a value that is none (docs/databases.md).
   * Those migrations go through the app's connection.
   */
  async function migrate(app: TestApp, [type, rows]: string[]): Promise<void> {
    const retype = (table: string) =>
      ({
        postgres: `delete from ${table}; alter table ${table} alter v type ${type} using null`,
        mysql: `delete from ${table}; alter table ${table} modify v ${type}`,
        sqlite: `drop table ${table}; create table ${table} (v ${type})`,
      })[target.family];
    const script = `${retype('cell')}; ${retype('copy')}; insert into cell values ${rows}`;
    if (target.kind === 'mysql' && type.startsWith('date')) {
      for (const step of script.split(';')) await app.dataSource.query(step);
    } else await app.outside(script);
  }

  it.each([
    ['int', 'decimal(10, 2)', 5],
    ['varchar(30)', 'int', '5'],
  ])('computes a column as a new one does, after a change from %s to %s', async (from, to, value) => {
    const statement = sql`select * from (select coalesce(${value}, v) as v from cell) as computed`;
    const read = (app: TestApp) => app.get(QueryTemplate).rows(statement, { prepare: app === used });
    for (const type of [from, to]) {
      for (const app of [used, fresh]) await migrate(app, [type, "('1')"]);
      expect(await read(used)).toEqual(await read(fresh));
    }
  });

  it('answers each call as one that has nothing prepared', async () => {
    const calls = fc.array(
      fc.record({
        value: fc.constantFrom(...VALUES),
        how: fc.constantFrom<Call['how']>('alone', 'alone', 'alone', 'stream', 'transaction', 'batch'),
      }),
      { minLength: 8, maxLength: 8 },
    );
    const change = fc.oneof(
      { weight: 2, arbitrary: fc.constantFrom(...columnsOf(target)) },
      { weight: 1, arbitrary: fc.constantFrom(...SETTINGS[target.family].flat()) },
    );
    // A round keeps to one statement, and repeats its calls after each change, so that they meet what was kept.
    const round = fc.record({ calls, changes: fc.array(change, { minLength: 3, maxLength: 3 }) });
    const history: string[] = [];
    let answered = 0;

    for (const [index, { calls, changes }] of fc.sample(round, { seed: SEED, numRuns: ROUNDS }).entries()) {
      const statement = STATEMENTS[index % STATEMENTS.length];
      for (const change of changes) {
        history.push(typeof change === 'string' ? change : change[0]);
        await Promise.all(
          [used, fresh].map((app) =>
            typeof change === 'string' ? app.dataSource.query(change) : migrate(app, change),
          ),
        );
        for (const { value, how } of calls) {
          const call = { statement, value, how };
          const [got, right] = await Promise.all([outcomeOf(used, call, true), outcomeOf(fresh, call, false)]);
          const step = { statement: String(statement), value: String(value), how, after: history.slice(-3) };

          // As text, since no invalid Date equals another.
          expect({ ...step, outcome: inspect(got, { depth: 5 }) }).toEqual({
            ...step,
            outcome: inspect(right, { depth: 5 }),
          });
          if (Array.isArray(right)) answered++;
        }
      }
    }
    // Two connections that refused everything would agree too.
    expect(answered).toBeGreaterThan(ROUNDS * 8);
  });
});
