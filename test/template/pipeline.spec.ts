import { describe, expect, it } from '@jest/globals';
import {
  ArteryTransactions,
  ConnectionError,
  DefinitionError,
  QueryTemplate,
  QueryTimeoutError,
  sql,
} from 'nestjs-artery';
import oldPg from 'pg-without-pipeline';
import { postgres, startApp, type TestApp } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';
import { eventually } from '../support/waiting.js';

const artery = { pipeline: true };
const numbers = (length: number) => Array.from({ length }, (_, index) => index);
const outcomes = (calls: Promise<unknown>[]) => Promise.all(calls.map((call) => call.catch((error) => error)));
const echo = (value: number) => sql`select ${value}::int`;
const SLEEPERS = `from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'`;

const sleepers = async (app: TestApp) => (await app.outside(`select 1 ${SLEEPERS}`)).length;

describe('pipeline: true', () => {
  const library = useLibrary(postgres, { artery, typeorm: { poolSize: 4 } });
  const backends = async (call: () => Promise<unknown>) => new Set(await Promise.all(numbers(4).map(call))).size;

  it('shares a connection between reads, and only between reads outside a transaction', async () => {
    const { queries, updates } = library;
    const pid = sql`select pg_backend_pid(), pg_sleep(0.05)`;
    await eventually(() => expect(library.heldConnections()).toBe(0));
    expect(await backends(() => queries.value(pid))).toBe(1);

    // The lock holds each call until all four have a connection.
    const meeting = (id: number) => sql`select pg_backend_pid(), pg_advisory_xact_lock_shared(${id})`;
    const calls = [
      () => updates.execute(meeting(1), { returning: 'value' }),
      () => queries.value(sql`${meeting(1)} from author where id = 1 for share`),
      () => queries.value(meeting(1), { timeoutMs: 50_000 }),
      () => library.get(ArteryTransactions).run(() => queries.value(meeting(1))),
    ];
    for (const call of calls) {
      await library.outside('select pg_advisory_lock(1)');
      const distinct = backends(call);
      await eventually(() => expect(library.heldConnections()).toBe(4));
      await library.outside('select pg_advisory_unlock(1)');
      expect(await distinct).toBe(4);
    }
  });

  it('gives each caller its own result, among errors and statements of other shapes', async () => {
    const statements = [
      echo,
      (n: number) => sql`select ${n}::int / 0`,
      (n: number) => sql`select ${n}::int from missing`,
      (n: number) => sql`select ${n}::bigint + 9007199254740993`,
      (n: number) => sql`select (${[n]}::jsonb ->> 0)::int, 'more'`,
    ];
    const expected = (n: number) => [n, '22012', '42P01', 'ARTERY_MAPPING', n][n % 5];
    const results: any[] = await outcomes(numbers(500).map((n) => library.queries.value(statements[n % 5](n))));
    expect(results.map((result) => result.driverCode ?? result.code ?? result)).toEqual(numbers(500).map(expected));
  });

  it('fails the callers of a lost connection, and serves the next', async () => {
    const calls = outcomes([
      library.queries.value(sql`select pg_sleep(50)`),
      ...numbers(5).map((n) => library.queries.value(echo(n))),
    ]);
    await eventually(async () => expect(await sleepers(library)).toBe(1));
    await library.outside(`select pg_terminate_backend(pid) ${SLEEPERS}`);
    expect(await calls).toEqual(numbers(6).map(() => expect.any(ConnectionError)));
    expect(await library.queries.value(echo(7))).toBe(7);
    await eventually(() => expect(library.heldConnections()).toBe(0));
  });

  it("stops a read that passes the app's timeoutMs, and answers those behind it", async () => {
    const app = await startApp({ artery: { ...artery, timeoutMs: 1500 } });
    try {
      const queries = app.get(QueryTemplate);
      await queries.value(echo(0));
      const slow = queries.value(sql`select pg_sleep(50)`);
      // These are still at work when the connection closes.
      const behind = numbers(5).map((n) => queries.value(sql`select ${n}::int, pg_sleep(0.1)`));
      const results = await outcomes([slow, ...behind]);
      expect(results).toEqual([expect.any(QueryTimeoutError), ...numbers(5)]);
      await eventually(async () => expect([await sleepers(app), app.heldConnections()]).toEqual([0, 0]));
    } finally {
      await app.close();
    }
  });

  it("takes its connections from the pool, lets the pool's other users in, and closes with the app", async () => {
    const app = await startApp({ artery, typeorm: { poolSize: 1, applicationName: 'piped' } });
    const sessions = async () =>
      (await library.outside(`select 1 from pg_stat_activity where application_name = 'piped'`)).length;
    const readUntilClosed = async () => {
      for (let n = 0; n < 1_000_000; n++) await app.get(QueryTemplate).value(echo(n));
    };
    const readers = outcomes(numbers(64).map(readUntilClosed));
    try {
      expect(await app.dataSource.query('select 1 as served')).toEqual([{ served: 1 }]);
      expect(await sessions()).toBe(1);
    } finally {
      await app.close();
    }
    expect(await readers).toEqual(numbers(64).map(() => expect.any(ConnectionError)));
    await eventually(async () => expect(await sessions()).toBe(0));
  });

  it('is refused at start-up by a pg that is too old, which works without it', async () => {
    const typeorm = { driver: oldPg };
    const error = await startApp({ artery, typeorm }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DefinitionError);
    expect(error.message).toMatch(/Upgrade pg/);

    const app = await startApp({ typeorm });
    expect(await app.get(QueryTemplate).value(echo(3)).finally(app.close)).toBe(3);
  });
});
