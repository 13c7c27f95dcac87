import { afterAll, afterEach, beforeAll, describe, expect, it, jest } from '@jest/globals';
import { ConnectionError, QueryTemplate, sql, TransactionError } from 'nestjs-artery';
import { QueryFailedError } from 'typeorm';
import { startLocalPostgres, type LocalPostgres } from '../../scripts/local-postgres.mjs';
import { postgres } from '../support/index.js';
import { startNoteApp, useNoteApp } from '../support/note.fixture.js';
import { eventually, failureOf, latch } from '../support/waiting.js';
import { describeEachServer, drain, expectFullPool, faultFixture } from './fault.fixture.js';
import { startRelay, type Relay } from './relay.js';

function expectLost(error: any, outcomeUnknown: boolean) {
  expect(error).toBeInstanceOf(ConnectionError);
  expect(error.outcomeUnknown).toBe(outcomeUnknown);
  expect(/may or may not be stored/.test(error.message)).toBe(outcomeUnknown);
}

describeEachServer('a session that is killed', (target) => {
  const { SlowResource, options, untilRunning, killSessions } = faultFixture(target);
  const app = useNoteApp(options);
  const slow = () => app.get(SlowResource);
  afterEach(() => expectFullPool(app));

  async function killedIn(call: Promise<unknown>) {
    const failure = failureOf(call);
    await untilRunning(app);
    await killSessions(app);
    return failure;
  }

  it('in a read', async () => {
    expectLost(await killedIn(slow().read()), false);
  });

  it('in a lone write leaves its outcome unknown', async () => {
    expectLost(await killedIn(slow().write()), true);
  });

  it("in a transaction's statement", async () => {
    const work = jest.fn(() => app.notes.add('a').then(() => slow().write()));

    expectLost(await killedIn(app.run(work, { retries: 3 })), false);
    expect(work).toHaveBeenCalledTimes(1);
    expect(await app.stored()).toEqual([]);
  });

  it.each<[string, () => unknown]>([
    ['a resource', () => app.notes.add('b')],
    ['a repository', () => app.repository.insert({ name: 'b' })],
    [
      'a savepoint whose error is caught',
      () => failureOf(app.run(() => app.notes.add('b'), { propagation: 'nested' })),
    ],
    ['its end', () => undefined],
  ])('between two statements of a transaction, before %s', async (way, next) => {
    const error = await failureOf(
      app.run(async () => {
        await app.notes.add('a');
        await killSessions(app);
        await next();
      }),
    );

    // A repository keeps TypeORM's error.
    const reason = error instanceof TransactionError ? error.cause : error;
    expect(way === 'a repository' ? [ConnectionError, QueryFailedError] : [ConnectionError]).toContain(
      reason.constructor,
    );
    expect(await app.stored()).toEqual([]);
  });

  it('in a stream ends it with an error, not early', async () => {
    const stream = () => drain(slow().numbers(), () => killSessions(app));

    expectLost(await failureOf(stream()), false);
    await expectFullPool(app);
    expectLost(await failureOf(app.run(stream)), false);
  });

  it('while idle harms no call', async () => {
    await expectFullPool(app);
    await killSessions(app);

    expect(await app.notes.add('a')).toBe(1);
  });
});

describe('a session that is killed during COMMIT', () => {
  const { options, untilRunning, killSessions } = faultFixture(postgres);
  const app = useNoteApp({
    ...options,
    setup: [
      'create function stall() returns trigger language plpgsql as $$ begin perform pg_sleep(90); return null; end $$',
      'create constraint trigger stall after insert on note initially deferred for each row execute function stall()',
    ],
  });

  it('leaves the outcome unknown: no retry, and neither hook', async () => {
    const hook = jest.fn();
    const work = jest.fn(() => {
      app.transactions.afterCommit(hook);
      app.transactions.afterRollback(hook);
      return app.notes.add('a');
    });
    const failure = failureOf(app.run(work, { retries: 3 }));
    await untilRunning(app, 'COMMIT');
    await killSessions(app);

    expectLost(await failure, true);
    expect([work.mock.calls.length, hook.mock.calls.length]).toEqual([1, 0]);
    await expectFullPool(app);
  });
});

describe('a network', () => {
  const { options, killSessions } = faultFixture(postgres);
  let relay: Relay;
  beforeAll(async () => {
    relay = await startRelay(Number(new URL(process.env.ARTERY_TEST_POSTGRES_URL!).port));
  });
  const app = useNoteApp(() => ({ ...options, typeorm: { ...options.typeorm, port: relay.port } }));
  afterAll(() => relay.close());

  it.each<[string, string, () => Promise<unknown>]>([
    ['COMMIT', 'COMMIT', () => app.run(() => app.notes.add('sent once'), { retries: 3 })],
    ['a lone write', 'sent once', () => app.notes.add('sent once')],
  ])('that loses the answer to %s gives no success, and no second write', async (_, text, call) => {
    relay.loseAnswerTo(text);

    expectLost(await failureOf(call()), true);
    await eventually(async () => expect(await app.stored()).toEqual(['sent once']));
    await expectFullPool(app);
  });

  it('that brings the end of a session along with its login does not end the process', async () => {
    await killSessions(app);
    await eventually(() => expect((app.dataSource.driver as any).master.totalCount).toBe(0));
    relay.killNextAtLogin();

    expectLost(await failureOf(app.run(() => app.notes.add('a'))), false);
    await expectFullPool(app);
  });

  it('that falls silent does not hold a call with a timeoutMs for ever', async () => {
    const own = await startRelay(relay.port);
    const silent = await startNoteApp({ ...options, typeorm: { ...options.typeorm, port: own.port } });
    try {
      await expectFullPool(silent);
      own.freeze();
      const errors = await Promise.all([
        failureOf(silent.get(QueryTemplate).value(sql`select 1`, { timeoutMs: 200 })),
        failureOf(silent.run(() => silent.notes.add('a'), { timeoutMs: 200 })),
      ]);

      for (const { code } of errors) expect(['ARTERY_QUERY_TIMEOUT', 'ARTERY_CONNECTION']).toContain(code);
      await eventually(() => expect(silent.heldConnections()).toBe(0));
    } finally {
      await own.close();
      await silent.close();
    }
  });
});

describe('a server that restarts', () => {
  const { SlowResource, options, untilRunning } = faultFixture(postgres);
  let server: LocalPostgres;
  beforeAll(async () => {
    server = await startLocalPostgres();
  });
  afterAll(() => server.stop());

  it('fails the work in flight, serves the next call, and is missed by name once it is gone', async () => {
    const app = await startNoteApp({ ...options, typeorm: { ...options.typeorm, url: server.url } });
    try {
      const [written, restarted] = [latch(), latch()];
      const transaction = failureOf(
        app.run(async () => {
          await app.notes.add('undone').then(written.open);
          await restarted.opened;
          await app.notes.add('never');
        }),
      );
      const read = failureOf(app.get(SlowResource).read());
      await Promise.all([written.opened, untilRunning(app), app.notes.all()]);
      await server.restart().then(restarted.open);

      expectLost(await read, false);
      expectLost(await transaction, false);
      await app.notes.add('after');
      expect(await app.notes.names()).toEqual(['after']);
      await expectFullPool(app);

      await server.stop();
      await eventually(async () => expect((await failureOf(app.notes.add('a'))).message).toMatch(/Nothing was sent/));
      expectLost(await failureOf(app.run(() => app.notes.add('a'))), false);
    } finally {
      await app.close();
    }
  });
});
