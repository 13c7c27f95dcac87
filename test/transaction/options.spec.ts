import { describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import {
  DatabaseError,
  DefinitionError,
  InvalidArgumentError,
  QueryTimeoutError,
  SerializationError,
  TransactionError,
  UniqueViolationError,
} from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';
import { eventually, failureOf, latch } from '../support/waiting.js';

const boom = new Error('boom');
const nested = { propagation: 'nested' } as const;

describeEachDatabase('a transaction', (target) => {
  const app = useNoteApp({ target, setup: ['create table counter (id integer primary key, n integer not null)'] });

  describe('with hooks', () => {
    const events: string[] = [];
    const hook = (label: string) => {
      app.transactions.afterCommit(() => events.push(`${label} committed`));
      app.transactions.afterRollback(() => events.push(`${label} rolled back`));
    };

    it('runs afterCommit once others can see the rows, and outside itself', async () => {
      let seen: unknown;
      await app.run(async () => {
        app.transactions.afterCommit(async () => {
          seen = await app.stored();
          await app.notes.add('from the hook');
        });
        await app.notes.add('a');
      });

      expect(seen).toEqual(['a']);
      expect(await app.stored()).toEqual(['a', 'from the hook']);
    });

    it('ties the hooks of a savepoint to what becomes of its work', async () => {
      const attempt = (end: () => void) =>
        app.run(async () => {
          await app.run(() => hook('kept'), nested);
          await failureOf(app.run(() => Promise.resolve(hook('undone')).then(() => Promise.reject(boom)), nested));
          await app.run(() => hook('joined'));
          end();
        });

      await attempt(() => events.push('end'));
      expect(events.splice(0)).toEqual(['undone rolled back', 'end', 'kept committed', 'joined committed']);
      await failureOf(
        attempt(() => {
          throw boom;
        }),
      );
      expect(events.splice(0)).toEqual(['undone rolled back', 'kept rolled back', 'joined rolled back']);
    });

    it('runs afterCommit at once where there is none, and afterRollback never', () => {
      hook('alone');

      expect(events.splice(0)).toEqual(['alone committed']);
    });

    it('follows its outcome for a hook that comes late', async () => {
      const ended = latch();
      let late!: Promise<void>;
      await app.run(() => void (late = ended.opened.then(() => hook('late'))));
      ended.open();
      await late;

      expect(events.splice(0)).toEqual(['late committed']);
    });

    it('logs a hook that throws, and still resolves', async () => {
      const logged = jest.spyOn(Logger.prototype, 'error').mockImplementation(() => undefined);
      const result = await app.run(() => {
        app.transactions.afterCommit(() => Promise.reject(boom));
        hook('next');
        return 'done';
      });

      expect([result, ...events.splice(0)]).toEqual(['done', 'next committed']);
      expect(logged).toHaveBeenCalledTimes(1);
      logged.mockRestore();
    });
  });

  it('with readOnly reads, refuses a write, and leaves its connection writable', async () => {
    expect(await app.run(() => app.notes.names(), { readOnly: true })).toEqual([]);
    await expect(app.run(() => app.notes.add('a'), { readOnly: true })).rejects.toThrow(DatabaseError);
    await app.notes.add('b');

    expect(await app.stored()).toEqual(['b']);
  });

  it('with timeoutMs rolls back while its function still waits, and refuses what that sends later', async () => {
    const resumed = latch();
    let work: Promise<unknown> | undefined;
    const slow = () => (work = app.notes.add('early').then(() => resumed.opened.then(() => app.notes.add('late'))));

    await expect(app.run(slow, { timeoutMs: 500 })).rejects.toThrow(QueryTimeoutError);
    resumed.open();

    await expect(work).rejects.toThrow();
    expect(await app.stored()).toEqual([]);
  });

  it("with a 'nested' part that runs out of time commits the rest, and the error names that part", async () => {
    const slow = () => app.notes.add('inner').then(() => latch().opened);
    const error = await app.run(async () => {
      await app.notes.add('outer');
      return await failureOf(app.run(slow, { ...nested, timeoutMs: 500 }));
    });

    expect(error).toBeInstanceOf(QueryTimeoutError);
    expect(error.message).toContain("The 'nested' part of the transaction took longer");
    expect(await app.stored()).toEqual(['outer']);
  });

  it('waits for a statement that was sent in time but not awaited, and fails with it', async () => {
    let forgotten!: Promise<unknown>;
    const error = await failureOf(
      app.run(async () => {
        await app.notes.add('a');
        forgotten = failureOf(app.notes.add('a'));
      }),
    );

    expect(error).toBeInstanceOf(TransactionError);
    expect(await forgotten).toBeInstanceOf(UniqueViolationError);
    expect(await app.stored()).toEqual([]);
  });

  it('writes while it streams', async () => {
    await app.run(async () => {
      await Promise.all([app.notes.add('a'), app.notes.add('b')]);
      for await (const { name } of app.notes.stream()) await app.notes.add(`0${name}`);
    });

    expect(await app.stored()).toEqual(['0a', '0b', 'a', 'b']);
  });

  it('refuses a stream that is read after its end', async () => {
    await app.notes.add('a');
    const rows = await app.run(() => app.notes.stream()[Symbol.asyncIterator]());

    await expect(rows.next()).rejects.toThrow(TransactionError);
  });

  it.each(['commit', 'rollback'])('leaves a usable connection after a %s with a stream half read', async (end) => {
    const names = Array.from({ length: 600 }, (_, at) => ({ name: `n${at}` }));
    await app.repository.insert(names);
    let rows!: AsyncIterator<unknown>;
    await Promise.allSettled([
      app.run(async () => {
        await (rows = app.notes.stream()[Symbol.asyncIterator]()).next();
        await app.notes.add('written');
        if (end === 'rollback') throw boom;
      }),
    ]);
    const readOn = async () => {
      while (!(await rows.next()).done);
    };

    await expect(readOn()).rejects.toThrow(TransactionError);
    expect(await app.notes.all()).toHaveLength(end === 'commit' ? 601 : 600);
  });

  it('does not retry an error that is no conflict', async () => {
    const work = jest.fn(() => app.notes.add('a').then(() => app.notes.add('a')));

    await expect(app.run(work, { retries: 3 })).rejects.toThrow(UniqueViolationError);
    expect(work).toHaveBeenCalledTimes(1);
  });

  if (target.kind === 'sqlite') {
    it('never takes in a statement from outside, whoever sends it', async () => {
      const [opened, sent] = [latch(), latch()];
      const failing = failureOf(
        app.run(async () => {
          await app.notes.add('undone');
          opened.open();
          await sent.opened;
          await app.notes.all();
          throw boom;
        }),
      );
      await opened.opened;
      const others = [
        app.notes.add('a'),
        app.repository.save({ name: 'b' }),
        app.dataSource.query("insert into note values ('c')"),
        app.dataSource.createQueryRunner().query("insert into note values ('d')"),
        app.dataSource.transaction((manager) => manager.query("insert into note values ('e')")),
      ];
      const read = app.notes.names();
      sent.open();
      await Promise.all([failing, ...others]);

      expect(await read).not.toContain('undone');
      expect(await app.stored()).toEqual([...'abcde']);
    });

    it('reports a rollback that the statement itself made', async () => {
      const work = async () => {
        await app.notes.add('a');
        await failureOf(app.run(() => app.dataSource.query("insert or rollback into note values ('a')"), nested));
        await app.notes.add('b');
      };

      await expect(app.run(work)).rejects.toThrow(TransactionError);
      expect(await app.stored()).toEqual([]);
    });
    return;
  }

  it.each([
    ['READ COMMITTED', ['new']],
    ['REPEATABLE READ', []],
  ] as const)('with isolation %s sees %j after another has committed', async (isolation, expected) => {
    const seen = await app.run(
      async () => {
        await app.notes.all();
        await app.outside("insert into note values ('new')");
        return app.notes.names();
      },
      { isolation },
    );

    expect(seen).toEqual(expected);
  });

  it('refuses to join one with weaker isolation', async () => {
    const inner = () => app.run(() => 'ran', { isolation: 'SERIALIZABLE' });

    await expect(app.run(inner)).rejects.toThrow(/needs isolation 'SERIALIZABLE'/);
    expect(await app.run(inner, { isolation: 'SERIALIZABLE' })).toBe('ran');
  });

  describe('in a deadlock', () => {
    async function collide(wrap: (work: () => Promise<void>) => Promise<unknown>) {
      await app.outside('delete from counter; insert into counter values (1, 0), (2, 0)');
      const locked = [latch(), latch()];
      const bump = (side: number) => app.dataSource.query(`update counter set n = n + 1 where id = ${side + 1}`);
      let attempts = 0;
      const results = await Promise.allSettled(
        [0, 1].map((side) =>
          wrap(async () => {
            attempts++;
            if (target.kind === 'postgres') await app.dataSource.query("set local deadlock_timeout = '50ms'");
            await bump(side);
            locked[side].open();
            await locked[1 - side].opened;
            await bump(1 - side);
          }),
        ),
      );
      const counts = (await app.outside('select n from counter')).map(({ n }) => n);
      return { attempts, counts, failures: results.filter(({ status }) => status === 'rejected').length };
    }

    it('loses once without retries', async () => {
      expect(await collide((work) => app.run(work))).toEqual({ attempts: 2, counts: [1, 1], failures: 1 });
    });

    it('runs again with retries, also when the error was caught', async () => {
      const swallowing = (work: () => Promise<void>) => () => app.run(work, nested).catch(() => undefined);

      expect(await collide((work) => app.run(work, { retries: 9 }))).toMatchObject({ counts: [2, 2], failures: 0 });
      expect(await collide((work) => app.run(swallowing(work), { retries: 9 }))).toMatchObject({ counts: [2, 2] });
    });

    it.each(['required', 'nested'] as const)('is not retried by an inner %s', async (propagation) => {
      const outcome = await collide((work) => app.run(() => app.run(work, { propagation, retries: 3 })));

      expect(outcome).toEqual({ attempts: 2, counts: [1, 1], failures: 1 });
    });
  });
});

describe('retries', () => {
  const app = useNoteApp();

  it('settle a serialization failure, so that no update is lost', async () => {
    const addNext = async () => app.notes.add(`${(await app.notes.all()).length} ${Math.random()}`);
    await Promise.all(Array.from({ length: 6 }, () => app.run(addNext, { isolation: 'SERIALIZABLE', retries: 50 })));

    expect((await app.stored()).map((name) => name[0])).toEqual([...'012345']);
  });

  it('back off, with jitter, and end with the conflict', async () => {
    const random = jest.spyOn(Math, 'random').mockReturnValue(1);
    const starts: number[] = [];
    const conflict = () => {
      starts.push(performance.now());
      throw new SerializationError('conflict');
    };
    const error = await failureOf(app.run(conflict, { retries: 4 }));
    const draws = random.mock.calls.length;
    random.mockRestore();

    expect(error).toBeInstanceOf(SerializationError);
    expect(starts).toHaveLength(5);
    expect(draws).toBeGreaterThanOrEqual(4);
    [10, 20, 40, 80].forEach((ms, at) => expect(starts[at + 1] - starts[at]).toBeGreaterThan(ms * 0.8));
  });
});

describe('a COMMIT', () => {
  const app = useNoteApp({ setup: ['create table late (n integer unique deferrable initially deferred)'] });

  it('that the database refuses gives its typed error, and counts as a rollback', async () => {
    const rolledBack = jest.fn();
    const work = () => {
      app.transactions.afterRollback(rolledBack);
      return app.dataSource.query('insert into late values (1), (1)');
    };

    await expect(app.run(work)).rejects.toThrow(UniqueViolationError);
    await eventually(() => expect(rolledBack).toHaveBeenCalledTimes(1));
  });

  it('that PostgreSQL answers with ROLLBACK is no success', async () => {
    const work = async () => {
      await app.notes.add('a');
      const client = await app.dataSource.manager.queryRunner!.connect();
      await failureOf(client.query('select 1 / 0'));
    };

    await expect(app.run(work)).rejects.toThrow(/rolled back/);
    expect(await app.stored()).toEqual([]);
  });
});

describe('wrong options', () => {
  const app = useNoteApp();

  it.each<any>([
    { propagation: 'REQUIRED' },
    { isolation: 'x; drop' },
    { timeoutMs: 0 },
    { retries: -1 },
    { retry: 1 },
  ])('%j are refused before the function runs', async (options) => {
    await expect(app.run(() => app.notes.add('a'), options)).rejects.toThrow(InvalidArgumentError);
    expect(await app.stored()).toEqual([]);
  });

  it('name an unknown DataSource, and a promise given for a function', async () => {
    await expect(app.run(() => 1, { dataSource: 'other' })).rejects.toThrow(DefinitionError);
    await expect(app.run(Promise.resolve() as any)).rejects.toThrow(/takes a function/);
  });
});
