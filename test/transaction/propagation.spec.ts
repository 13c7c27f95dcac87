import { describe, expect, it } from '@jest/globals';
import { TransactionError, UniqueViolationError, type TransactionOptions } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';
import { failureOf, latch } from '../support/waiting.js';

type Propagation = TransactionOptions['propagation'];

const boom = new Error('boom');

describeEachDatabase('propagation', (target) => {
  const app = useNoteApp({ target });
  const oneConnection = target.kind === 'sqlite';
  const writers = {
    'a resource': (name: string) => app.notes.add(name),
    'a repository': (name: string) => app.repository.insert({ name }),
  };

  describe.each(['a resource', 'a repository'] as const)('through %s', (writer) => {
    const add: (name: string) => Promise<unknown> = writers[writer];
    const addIn = (propagation: Propagation, name: string) => app.run(() => add(name), { propagation });
    const addAndThrow = (propagation: Propagation, name: string) =>
      failureOf(app.run(() => add(name).then(() => Promise.reject(boom)), { propagation }));

    describe('outside a transaction', () => {
      const opening: Propagation[] = oneConnection ? ['required', 'nested'] : ['required', 'nested', 'requiresNew'];

      it.each(opening)('%s opens one, which others see only once it has committed', async (propagation) => {
        const seenMeanwhile = await app.run(() => add('a').then(app.stored), { propagation });

        expect(seenMeanwhile).toEqual([]);
        expect(await addAndThrow(propagation, 'b')).toBe(boom);
        expect(await app.stored()).toEqual(['a']);
      });

      it.each<Propagation>(['supports', 'notSupported', 'never'])('%s runs without one', async (propagation) => {
        const seenMeanwhile = await app.run(() => add('a').then(app.stored), { propagation });

        expect(seenMeanwhile).toEqual(['a']);
        expect(await addAndThrow(propagation, 'b')).toBe(boom);
        expect(await app.stored()).toEqual(['a', 'b']);
      });

      it('mandatory is refused', async () => {
        await expect(addIn('mandatory', 'a')).rejects.toThrow(/'mandatory' needs an open transaction/);
        expect(await app.stored()).toEqual([]);
      });
    });

    describe('inside a transaction', () => {
      const joining: Propagation[] = ['required', 'supports', 'mandatory'];

      it.each<Propagation>([...joining, 'nested'])('%s commits with it', async (propagation) => {
        await app.run(async () => {
          await add('outer');
          await addIn(propagation, 'inner');
          expect(await app.notes.names()).toEqual(['inner', 'outer']);
          expect(await app.stored()).toEqual([]);
        });

        expect(await app.stored()).toEqual(['inner', 'outer']);
      });

      it.each<Propagation>([...joining, 'nested'])('%s rolls back with it', async (propagation) => {
        const outer = app.run(async () => {
          await add('outer');
          await addIn(propagation, 'inner');
          throw boom;
        });

        await expect(outer).rejects.toBe(boom);
        expect(await app.stored()).toEqual([]);
      });

      it.each(joining)('a failed %s leaves it nothing but to roll back', async (propagation) => {
        const error = await failureOf(app.run(() => add('outer').then(() => addAndThrow(propagation, 'inner'))));

        expect(error).toBeInstanceOf(TransactionError);
        expect(error.cause).toBe(boom);
        expect(await app.stored()).toEqual([]);
      });

      it('a failed nested part undoes only itself, after a SQL error too', async () => {
        await app.run(async () => {
          await add('before');
          await addAndThrow('nested', 'inner');
          await failureOf(addIn('nested', 'before'));
          await add('after');
        });

        expect(await app.stored()).toEqual(['after', 'before']);
      });

      it('never is refused, and does the transaction no harm', async () => {
        await app.run(async () => {
          await expect(addIn('never', 'inner')).rejects.toThrow(/'never' was called inside a transaction/);
          await add('outer');
        });

        expect(await app.stored()).toEqual(['outer']);
      });

      if (oneConnection) {
        it.each<Propagation>(['requiresNew', 'notSupported'])('%s is refused by name', async (propagation) => {
          await expect(app.run(() => addIn(propagation, 'a'))).rejects.toThrow(/second connection, and SQLite/);
          expect(await app.stored()).toEqual([]);
        });
        return;
      }

      it.each<Propagation>(['requiresNew', 'notSupported'])('%s is apart from it', async (propagation) => {
        const outer = app.run(async () => {
          await add('outer');
          expect(await app.run(() => add('inner').then(() => app.notes.names()), { propagation })).toEqual(['inner']);
          expect(await app.stored()).toEqual(['inner']);
          await add('resumed');
          throw boom;
        });

        await expect(outer).rejects.toBe(boom);
        expect(await app.stored()).toEqual(['inner']);
      });

      it('a failed requiresNew or notSupported does it no harm', async () => {
        await app.run(async () => {
          await addAndThrow('requiresNew', 'undone');
          await addAndThrow('notSupported', 'kept');
          await add('outer');
        });

        expect(await app.stored()).toEqual(['kept', 'outer']);
      });
    });

    describe('a transaction', () => {
      it('rejects after a swallowed SQL error, and refuses further statements', async () => {
        let further: unknown;
        const error = await failureOf(
          app.run(async () => {
            await add('a');
            await failureOf(add('a'));
            further = await failureOf(add('b'));
          }),
        );

        expect(further).toBeInstanceOf(TransactionError);
        expect(error).toBeInstanceOf(TransactionError);
        expect(error.cause).toBeInstanceOf(UniqueViolationError);
        expect(await app.stored()).toEqual([]);
      });

      it.each(['commit', 'rollback'])('refuses a statement that arrives after its %s', async (end) => {
        const ended = latch();
        let late!: Promise<unknown>;
        await Promise.allSettled([
          app.run(() => {
            late = failureOf(ended.opened.then(() => add('late')));
            if (end === 'rollback') throw boom;
          }),
        ]);
        ended.open();

        expect(await late).toBeInstanceOf(TransactionError);
        expect(await app.stored()).toEqual([]);
      });

      it('can be left after its end, but not joined', async () => {
        const ended = latch();
        const ways: Propagation[] = ['required', 'nested', 'supports', 'mandatory', 'notSupported', 'requiresNew'];
        let late!: Promise<unknown>;
        await app.run(() => {
          late = ended.opened.then(() => Promise.allSettled(ways.map((way) => addIn(way, way!))));
        });
        ended.open();
        await late;

        expect(await app.stored()).toEqual(oneConnection ? ['notSupported'] : ['notSupported', 'requiresNew']);
      });

      it('keeps other work out of an open savepoint, whose rollback would erase it', async () => {
        const [opened, sent] = [latch(), latch()];
        await app.run(async () => {
          const nested = app.run(
            async () => {
              await add('nested');
              opened.open();
              await sent.opened;
              await app.notes.all();
              throw boom;
            },
            { propagation: 'nested' },
          );
          await opened.opened;
          const siblings = [add('plain'), addIn('nested', 'sibling')];
          sent.open();
          await Promise.all([failureOf(nested), ...siblings]);
        });

        expect(await app.stored()).toEqual(['plain', 'sibling']);
      });

      it('nests savepoints to any depth', async () => {
        const descend = (depth: number): Promise<unknown> =>
          app.run(
            async () => {
              await add(`level ${depth}`);
              if (depth < 4) await descend(depth + 1).catch(() => undefined);
              if (depth === 3) throw boom;
            },
            { propagation: 'nested' },
          );
        await descend(1);

        expect(await app.stored()).toEqual(['level 1', 'level 2']);
      });

      it('shares nothing with those that run at the same time', async () => {
        const names = [...'abcdefgh'];
        await Promise.all(names.map((name, at) => (at % 2 ? addIn('required', name) : addAndThrow('required', name))));

        expect(await app.stored()).toEqual([...'bdfh']);
      });
    });
  });
});
