import { beforeEach, describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  ConnectionError,
  CrudResource,
  DatabaseError,
  InvalidArgumentError,
  QueryTemplate,
  QueryTimeoutError,
  SerializationError,
  sql,
  TransactionError,
  UniqueViolationError,
  UpdateTemplate,
} from 'nestjs-artery';
import oldPg from 'pg-without-pipeline';
import { describeEachDatabase, describeOn, mariadb, mysql, postgres } from '../support/index.js';
import { Note, useNoteApp } from '../support/note.fixture.js';
import { useRoundTripRelay } from '../support/round-trips.js';
import { eventually, failureOf } from '../support/waiting.js';

@ArteryResource({ entity: Note })
class NoteCrud extends CrudResource<Note> {}

const nested = { propagation: 'nested' } as const;
const names = (count: number) => Array.from({ length: count }, (_, at) => `n${at}`);
const insert = (name: string) => sql`insert into note (name) values (${name})`;
const outcomes = (calls: Promise<unknown>[]) => Promise.all(calls.map((call) => call.catch((error) => error)));

describe.each([
  ['by default', {}, {}],
  ['with a timeoutMs and prepare: false, on an older pg', { timeoutMs: 50_000, prepare: false }, { driver: oldPg }],
  ["with prepare: 'always'", { prepare: 'always' as const }, {}],
])('round trips on PostgreSQL, %s:', (_, artery, typeorm) => {
  const relay = useRoundTripRelay(postgres);
  const app = useNoteApp(() => ({
    artery,
    resources: [NoteCrud],
    typeorm: { ...typeorm, poolSize: 1, port: relay.port },
  }));
  const add = (name: string) => app.notes.add(name);
  const batch = (list: string[]) => app.get(UpdateTemplate).batch(list.map(insert));
  const inTurn = async (...calls: (() => Promise<unknown>)[]) => {
    for (const call of calls) await call();
  };
  beforeEach(() => app.notes.all());

  it.each<[string, number, number, () => Promise<unknown>]>([
    ['an empty transaction', 0, 0, () => app.run(() => app.run(() => undefined, nested))],
    ['an empty transaction that throws', 0, 0, () => failureOf(app.run(() => Promise.reject(new Error('no'))))],
    ['two statements in turn', 3, 2, () => app.run(() => add('a').then(() => add('b')), { isolation: 'SERIALIZABLE' })],
    ['five under Promise.all', 2, 5, () => app.run(() => Promise.all(names(5).map(add)))],
    [
      'a statement, then a savepoint with one',
      3,
      2,
      () => app.run(() => add('a').then(() => app.run(() => add('b'), nested))),
    ],
    [
      'a savepoint that fails',
      4,
      1,
      () => app.run(() => add('a').then(() => failureOf(app.run(() => add('a'), nested)))),
    ],
    ['a batch of 100', 2, 100, () => batch(names(100))],
    [
      'two batches in a transaction',
      3,
      101,
      () =>
        app.run(() =>
          inTurn(
            () => batch(names(100)),
            () => batch(['a']),
          ),
        ),
    ],
    ["a call of TypeORM's", 3, 1, () => app.run(() => app.repository.insert({ name: 'a' }))],
  ])('%s takes %i', async (__, roundTrips, rows, work) => {
    // A statement is prepared, and gets its guard, over its first runs.
    for (let run = 0; run < 4; run++) {
      expect(await relay.count(work)).toBe(roundTrips);
      expect(await app.stored()).toHaveLength(rows);
      await app.outside('delete from note');
    }
  });

  it('inherited writes under Promise.all take 2, once the catalog is read', async () => {
    const notes = app.get(NoteCrud);
    await notes.insert({ name: 'a' });
    const work = () => Promise.all([notes.insert({ name: 'b' }), add('c'), notes.insert({ name: 'd' }), notes.count()]);

    expect(await relay.count(() => app.run(work))).toBe(2);
    expect(await app.stored()).toEqual(['a', 'b', 'c', 'd']);
  });
});

describeOn([mysql, mariadb], 'an empty transaction or savepoint', (target) => {
  const relay = useRoundTripRelay(target);
  const app = useNoteApp(() => ({ target, typeorm: { poolSize: 1, port: relay.port } }));

  it('sends nothing', async () => {
    await app.notes.add('a');
    const read = await relay.count(() => app.run(() => app.repository.count()));

    expect(await relay.count(() => app.run(() => undefined, { isolation: 'SERIALIZABLE' }))).toBe(0);
    expect(await relay.count(() => app.run(() => app.run(() => 0, nested).then(() => app.repository.count())))).toBe(
      read,
    );
  });
});

describe('statements that share a round trip', () => {
  const app = useNoteApp({ typeorm: { poolSize: 2 }, setup: ['create sequence runs'] });
  const value = (fragment: ReturnType<typeof sql>, options = {}) => app.get(QueryTemplate).value(fragment, options);
  const count = () => value(sql`select count(*) from note`);

  it("keep their order among TypeORM's calls, savepoints and values whose type must be asked for", async () => {
    const results = await app.run(() =>
      Promise.all([
        app.notes.add('a'),
        count(),
        value(sql`select count(*) from note where to_jsonb(array[name]) = ${['a']}`),
        app.run(() => app.notes.add('b'), nested),
        count(),
        app.notes.add('c'),
        app.dataSource.query("insert into note values ('d')").then(() => 0),
        count(),
      ]),
    );

    expect(results).toEqual([1, 1, 1, 1, 2, 1, 0, 4]);
  });

  it('stop at the first that fails, whose error is the cause of the refusal of the rest', async () => {
    let results: any[] = [];
    const error = await failureOf(
      app.run(async () => {
        results = await outcomes([app.notes.add('a'), app.notes.add('a'), value(sql`select nextval('runs')`)]);
      }),
    );

    expect(results).toEqual([1, expect.any(UniqueViolationError), expect.any(TransactionError)]);
    expect([results[2].cause, error.cause]).toEqual([results[1], results[1]]);
    expect(await app.outside('select is_called from runs')).toEqual([{ is_called: false }]);
    expect(await app.stored()).toEqual([]);
  });

  it('go on, inside their transaction, after one whose value or result is refused', async () => {
    const run = app.run(async () => {
      const results = await outcomes([
        value(sql`select ${{ a: 1 }}::int`),
        value(sql`select 9007199254740993`),
        app.notes.add('a'),
      ]);
      expect(results).toEqual([
        expect.any(InvalidArgumentError),
        expect.objectContaining({ code: 'ARTERY_MAPPING' }),
        1,
      ]);
      throw new Error('undo');
    });

    await expect(run).rejects.toThrow('undo');
    expect(await app.stored()).toEqual([]);
  });

  it('are each answered without waiting for the next', async () => {
    await app.outside('select pg_advisory_lock(1)');

    await app.run(async () => {
      const [first, blocked] = [count(), value(sql`select pg_advisory_xact_lock(1)`)];
      await first;
      await app.outside('select pg_advisory_unlock(1)');
      expect(await blocked).toBe('');
    });
  });

  it('have a time limit each', async () => {
    const sleep = (seconds: number) => value(sql`select pg_sleep(${seconds})`, { timeoutMs: 1500 });
    let results: unknown[] = [];

    await failureOf(app.run(async () => (results = await outcomes([0.4, 0.4, 0.4, 0.4, 0.4, 90, 0].map(sleep)))));

    expect(results).toEqual([...Array(5).fill(''), expect.any(QueryTimeoutError), expect.any(TransactionError)]);
  });

  it("stop at their transaction's timeoutMs", async () => {
    const sleeps = names(50).map(() => sql`select pg_sleep(5)`);

    const error = await failureOf(
      app.run(() => app.get(UpdateTemplate).batch([insert('a'), ...sleeps]), { timeoutMs: 300 }),
    );

    expect(error).toBeInstanceOf(QueryTimeoutError);
    expect(await app.stored()).toEqual([]);
  });

  it('fail the whole transaction when the connection was lost before its BEGIN', async () => {
    let results: any[] = [];
    const error = await failureOf(
      app.run(async () => {
        await app.outside(`select pg_terminate_backend(pid, 20000) from pg_stat_activity
          where datname = current_database() and pid <> pg_backend_pid() and backend_type = 'client backend'`);
        results = await outcomes([app.run(() => app.notes.add('a'), nested), app.notes.add('b')]);
      }),
    );

    expect(results[0]).toBeInstanceOf(ConnectionError);
    expect([results[0].outcomeUnknown, error.cause]).toEqual([false, expect.any(ConnectionError)]);
    expect(await app.stored()).toEqual([]);
  });

  it("let the first set the transaction's isolation, however often it runs", async () => {
    const level = async () => {
      await app.get(UpdateTemplate).execute(sql`set transaction isolation level serializable`);
      return value(sql`select current_setting('transaction_isolation')`);
    };
    for (let run = 0; run < 3; run++) expect(await app.run(level)).toBe('serializable');
  });

  it("do not put off a savepoint once the app has the driver's client", async () => {
    await app.run(async () => {
      const client = await app.dataSource.manager.queryRunner!.connect();
      const write = () => client.query("insert into note values ('raw')").then(() => Promise.reject(new Error('undo')));
      await failureOf(app.run(write, nested));
    });

    expect(await app.stored()).toEqual([]);
  });
});

describeEachDatabase('a batch', (target) => {
  const app = useNoteApp({ target });

  it('says which item failed, and stores none', async () => {
    const list = [...names(target.label === 'postgres' ? 2500 : 5), 'n3', 'z'];

    const error = await failureOf(app.get(UpdateTemplate).batch(list.map(insert), { statement: 'load' }));

    expect(error).toBeInstanceOf(UniqueViolationError);
    expect(error.message).toMatch(new RegExp(`^load: At index ${list.length - 2} of the batch: `));
    expect(await app.stored()).toEqual([]);
  });
});

describe('a batch on PostgreSQL', () => {
  const app = useNoteApp({ typeorm: { poolSize: 1 } });

  it('that fills the socket both ways ends, and holds little of it at a time', async () => {
    const { stream } = (app.dataSource.driver as any).master._clients[0].connection;
    const write = stream.write.bind(stream);
    let mostBuffered = 0;
    stream.write = (bytes: Buffer) => [write(bytes), (mostBuffered = Math.max(mostBuffered, stream.writableLength))][0];
    const text = 'x'.repeat(100_000);
    const echoes = names(300).map((name) => sql`${insert(name)} returning ${text}::text`);

    const results = await app.get(UpdateTemplate).batch(echoes, { returning: 'value' });

    expect(results.filter((result) => result === text)).toHaveLength(300);
    expect(mostBuffered).toBeLessThan(2_000_000);
  });
});

describe.each([true, 'always'] as const)('after a migration, with prepare: %s,', (prepare) => {
  const app = useNoteApp({ artery: { prepare }, typeorm: { poolSize: 2 } });
  const set = (table: string, v: string) =>
    app.get(UpdateTemplate).execute(sql`insert into ${sql.unsafe(table)} values (${v})`);
  const migrate = async (work: () => Promise<unknown>) => {
    await app.outside('drop table if exists a, b; create table a (v int); create table b (v int)');
    for (let run = 0; run < 5; run++) await Promise.all([1, 2].map(() => app.run(work, { retries: 1 })));
    await app.outside('truncate a, b; alter table a alter v type text; alter table b alter v type text');
  };
  const stored = async () => (await app.outside('table a union all table b')).map(({ v }) => v);

  it('a stale first statement runs again, in the same kind of transaction', async () => {
    const level = sql`select current_setting('transaction_isolation')`;
    const work = () => app.run(() => Promise.all([set('a', '01'), app.get(QueryTemplate).value(level)]), nested);
    await migrate(work);

    expect(await app.run(work, { isolation: 'SERIALIZABLE' })).toEqual([1, 'serializable']);
    expect(await stored()).toEqual(['01']);
  });

  it('later statements store what they were given, with one retry at the most', async () => {
    let attempts = 0;
    const work = async () => {
      attempts++;
      for (const call of [() => app.notes.all(), () => set('a', '01'), () => set('b', '02')]) await call();
    };
    await migrate(work);
    attempts = 0;

    await app.run(work, { retries: 1 });
    await Promise.all([app.run(work), app.run(work)]);

    expect(attempts).toBe(prepare === 'always' ? 4 : 3);
    expect(await stored()).toEqual(['01', '01', '01', '02', '02', '02']);
  });

  it('a value that is wrong is not taken for a stale statement', async () => {
    const work = (v: string) => app.notes.all().then(() => set('c', v));
    await app.outside('create table c (v int)');
    for (let run = 0; run < 5; run++) await app.run(() => work('01'));

    const error = await failureOf(app.run(() => work('x')));

    expect(error).toBeInstanceOf(DatabaseError);
    expect(error).not.toBeInstanceOf(SerializationError);
  });
});

describe('with pipeline: true, a read that is stuck behind another', () => {
  const app = useNoteApp({ artery: { pipeline: true }, setup: ['create table b as select 1 as n'] });

  it('moves to a free connection', async () => {
    let blocked!: Promise<unknown>;
    const outside = <Result>(work: () => Promise<Result>) => app.run(work, { propagation: 'notSupported' });

    const n = await app.run(async () => {
      await app.dataSource.query('lock table note');
      blocked = outside(() => app.notes.all());
      return outside(() => app.get(QueryTemplate).value(sql`select n from b`));
    });

    expect([n, await blocked]).toEqual([1, []]);
    await eventually(() => expect(app.heldConnections()).toBe(0));
  });

  it('does not keep its first connection from the pool when it blocks there', async () => {
    const lock = (id: number) => app.get(QueryTemplate).value(sql`select pg_advisory_xact_lock_shared(${id})`);
    const waits = async () =>
      (await app.outside("select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'"))
        .length;
    await app.outside('select pg_advisory_lock(1), pg_advisory_lock(2)');
    const [first, second] = [lock(1), lock(2)];
    await eventually(async () => expect(await waits()).toBe(2));

    await app.outside('select pg_advisory_unlock(1)');
    await first;

    await eventually(async () => expect([await waits(), app.heldConnections()]).toEqual([1, 1]));
    await app.outside('select pg_advisory_unlock(2)');
    expect(await second).toBe('');
  });
});
