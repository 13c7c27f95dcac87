import { expect } from '@jest/globals';
import { ArteryResource, Insert, Select, SelectStream } from 'nestjs-artery';
import { describeEachDatabase, type StartAppOptions, type Target } from '../support/index.js';
import type { NoteApp } from '../support/note.fixture.js';
import { mysqlSeries } from '../support/series.js';
import { eventually, latch } from '../support/waiting.js';

export const POOL_SIZE = 3;

/** The statements sleep for longer than a test may take, so that only a cancel or a kill can end them. */
const SQL = {
  postgres: {
    sleep: 'pg_sleep(90)',
    series: () => 'select generate_series(1, 5000000) as n',
    sessions: `select pid as id, case when state = 'active' then query end as running from pg_stat_activity
      where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`,
    kill: (id: number) => `select pg_terminate_backend(${id}, 20000)`,
  },
  mysql: {
    sleep: 'sleep(90)',
    series: (target: Target) => `select seq as n from ${mysqlSeries(target, 5_000_000)}`,
    sessions:
      'select id, info as running from information_schema.processlist where db = database() and id <> connection_id()',
    kill: (id: number) => `kill connection ${id}`,
  },
};

const sqlOf = ({ family }: Target) => SQL[family as keyof typeof SQL];

/** The conformance run on the databases that have sessions. Whether statements are prepared has no part in a fault. */
export function describeEachServer(title: string, body: (target: Target) => void): void {
  describeEachDatabase(title, (target) => {
    if (target.kind !== 'sqlite' && target.artery.prepare !== false) body(target);
  });
}

export function faultFixture(target: Target) {
  const { sleep, series, sessions, kill } = sqlOf(target);
  const read: string = `select ${sleep} as slept`;
  const write: string = `insert into note select concat('slow', ${sleep})`;

  @ArteryResource()
  class SlowResource {
    @Select(read)
    read!: () => Promise<object[]>;

    @Insert(write)
    write!: () => Promise<number>;

    @Select(read, { timeoutMs: 500 })
    timedRead!: () => Promise<object[]>;

    @Insert(write, { timeoutMs: 500 })
    timedWrite!: () => Promise<number>;

    @SelectStream(read, { timeoutMs: 500 })
    timedStream!: () => AsyncIterable<object>;

    @SelectStream(series(target))
    numbers!: () => AsyncIterable<{ n: number }>;
  }

  const running = async (app: Pick<NoteApp, 'outside'>, text = sleep): Promise<number[]> =>
    (await app.outside(sessions)).filter((session) => session.running?.includes(text)).map(({ id }) => id);

  return {
    SlowResource,
    slowSql: read,
    options: { target, resources: [SlowResource], typeorm: { poolSize: POOL_SIZE } } satisfies StartAppOptions,
    running,
    untilRunning: (app: NoteApp, text?: string, count = 1) =>
      eventually(async () => expect(await running(app, text)).toHaveLength(count)),
    /** Ends every session that the app has on its own database. */
    async killSessions(app: NoteApp) {
      for (const { id } of await app.outside(sessions)) await app.outside(kill(id));
      await eventually(async () => expect(await app.outside(sessions)).toEqual([]));
    },
  };
}

/** Nothing is held, and the pool can lend all its connections at once. */
export async function expectFullPool(app: NoteApp): Promise<void> {
  await eventually(() => expect(app.heldConnections()).toBe(0));
  const all = latch();
  let open = 0;
  const hold = async () => {
    await app.notes.all();
    if (++open === POOL_SIZE) all.open();
    await all.opened;
  };
  await Promise.all(Array.from({ length: POOL_SIZE }, () => app.run(hold)));
  await app.notes.all();
}

export async function drain(rows: AsyncIterable<unknown>, onFirst?: () => Promise<unknown>): Promise<number> {
  let count = 0;
  for await (const _ of rows) if (++count === 1) await onFirst?.();
  return count;
}
