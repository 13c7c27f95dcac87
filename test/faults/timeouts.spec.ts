import { describe, expect, it } from '@jest/globals';
import { ConnectionError, QueryTemplate, QueryTimeoutError, sql, TransactionError } from 'nestjs-artery';
import { startNoteApp, useNoteApp, type NoteApp } from '../support/note.fixture.js';
import { postgres } from '../support/index.js';
import { eventually, failureOf, latch } from '../support/waiting.js';
import { describeEachServer, drain, expectFullPool, faultFixture, POOL_SIZE } from './fault.fixture.js';

/** Holds every pooled connection in a transaction, and runs `work` in each once the pool is full. */
function onFullPool<Result>(app: NoteApp, work: () => Promise<Result>): Promise<Result[]> {
  const [full, done] = [latch(), latch()];
  let [open, finished] = [0, 0];
  const hold = async () => {
    if (++open === POOL_SIZE) full.open();
    const result = await full.opened.then(work);
    if (++finished === POOL_SIZE) done.open();
    return done.opened.then(() => result);
  };
  return Promise.all(Array.from({ length: POOL_SIZE }, () => app.run(hold)));
}

describeEachServer('timeoutMs', (target) => {
  const { SlowResource, options, running, slowSql } = faultFixture(target);
  const app = useNoteApp(options);
  const slow = () => app.get(SlowResource);

  it.each<[string, () => Promise<unknown>]>([
    ['a read', () => slow().timedRead()],
    ['a write', () => slow().timedWrite()],
    ['a stream', () => drain(slow().timedStream())],
    ['a statement in a transaction', () => app.run(() => app.notes.add('a').then(() => slow().timedWrite()))],
    ["a transaction's statement", () => app.run(() => slow().write(), { timeoutMs: 500 })],
  ])('stops %s on the server', async (_, call) => {
    await expectFullPool(app);

    await expect(call()).rejects.toThrow(QueryTimeoutError);
    await eventually(async () => expect(await running(app)).toEqual([]));
    expect(await app.stored()).toEqual([]);
  });

  it("cancels TypeORM's query, and need not give up the connection for that", async () => {
    const session = target.kind === 'postgres' ? 'select pg_backend_pid() as id' : 'select connection_id() as id';
    const sessions = async () =>
      (await onFullPool(app, () => app.dataSource.query(session))).map(([{ id }]) => id).sort();
    const before = await sessions();

    await expect(app.run(() => app.dataSource.query(slowSql), { timeoutMs: 500 })).rejects.toThrow(QueryTimeoutError);
    await eventually(async () => expect(await running(app)).toEqual([]));
    expect(await sessions()).toEqual(before);
  });

  it('fails the transaction when the error is caught, unless a savepoint holds it', async () => {
    const caught = (propagation: 'nested' | 'required') =>
      app.run(async () => {
        await app.notes.add(propagation);
        await failureOf(app.run(() => slow().timedRead(), { propagation }));
      });

    await expect(caught('required')).rejects.toThrow(TransactionError);
    await caught('nested');
    expect(await app.stored()).toEqual(['nested']);
  });

  it("never cancels another caller's statement", async () => {
    const pause = sql.unsafe(target.kind === 'postgres' ? 'pg_sleep(0.005)' : 'sleep(0.005)');
    const call = (timeoutMs?: number) => app.get(QueryTemplate).rows(sql`select ${pause} as slept`, { timeoutMs });
    const caller = async () => {
      for (let round = 0; round < 15; round++) {
        await call(3 + (round % 6)).catch(() => undefined);
        expect(await call()).toHaveLength(1);
      }
    };

    await Promise.all([caller(), caller()]);
  });

  it("ends the wait of 'requiresNew' on a full pool, and names the cause", async () => {
    const second = () => failureOf(app.run(() => app.notes.add('a'), { propagation: 'requiresNew', timeoutMs: 100 }));

    for (const error of await onFullPool(app, second)) {
      expect(error).toBeInstanceOf(ConnectionError);
      expect(error.message).toMatch(/pool is exhausted.*'requiresNew'/);
    }
    await expectFullPool(app);
    expect(await app.stored()).toEqual([]);
  });

  it("ends a statement's wait on a full pool, and never runs it later", async () => {
    const alone = () => failureOf(app.run(() => slow().timedWrite(), { propagation: 'notSupported' }));

    expect(await onFullPool(app, alone)).toEqual(Array(POOL_SIZE).fill(expect.any(ConnectionError)));
    await expectFullPool(app);
    expect(await running(app)).toEqual([]);
  });
});

describe('with no timeoutMs of its own', () => {
  const { SlowResource, options } = faultFixture(postgres);

  it('a statement has that of the root options', async () => {
    const app = await startNoteApp({ ...options, artery: { timeoutMs: 1000, verify: 'off' } });

    await expect(app.get(SlowResource).read().finally(app.close)).rejects.toThrow(QueryTimeoutError);
  });

  it('a wait on a pool that stands still ends too', async () => {
    const app = await startNoteApp(options);
    const second = () => failureOf(app.run(() => app.notes.add('a'), { propagation: 'requiresNew' }));
    const [error] = await onFullPool(app, second).finally(app.close);

    expect(error.message).toMatch(/No pooled connection came free in 10000 ms/);
  });
});
