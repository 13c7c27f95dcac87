import { describe, expect, it, jest } from '@jest/globals';
import { Controller, Inject, Param, Post } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { InvalidArgumentError, Transactional, TransactionError, UniqueViolationError } from 'nestjs-artery';
import { withRollback } from 'nestjs-artery/testing';
import { describeEachDatabase } from '../support/index.js';
import { NoteResource, useNoteApp } from '../support/note.fixture.js';
import { failureOf, latch } from '../support/waiting.js';

const boom = new Error('boom');
const fail = () => Promise.reject(boom);

@Controller()
class NotesController {
  constructor(@Inject(NoteResource) private readonly notes: NoteResource) {}

  @Post(':name')
  @Transactional()
  async add(@Param('name') name: string) {
    await this.notes.add(name);
  }
}

describeEachDatabase('withRollback', (target) => {
  const app = useNoteApp({ target, controllers: [NotesController] });

  /** Runs `work`, checks what it left, and that nothing of it is stored. */
  async function expectLeft(names: string[], work: () => Promise<unknown>) {
    expect(await withRollback(app.app, () => work().then(() => app.notes.names()))).toEqual(names);
    expect(await app.stored()).toEqual([]);
  }

  it('undoes what every way of writing wrote', () =>
    expectLeft([...'abcdef'], async () => {
      await app.notes.add('a');
      await app.repository.save({ name: 'b' });
      await app.dataSource.query("insert into note values ('c')");
      await app.dataSource.transaction((manager) => manager.query("insert into note values ('d')"));
      await app.run(() => app.notes.add('e'), { isolation: 'SERIALIZABLE' });
      const runner = app.dataSource.createQueryRunner();
      await runner.startTransaction();
      await runner.query("insert into note values ('f')");
      await runner.commitTransaction().then(() => runner.release());
    }));

  it('undoes requests to a server that was already listening, also at the same time', async () => {
    await app.app.listen(0, '127.0.0.1');
    const post = async (name: string) => fetch(`${await app.app.getUrl()}/${name}`, { method: 'POST' });

    await expectLeft([...'abcd'], () => Promise.all([...'abcd'].map(post)));
  });

  it('undoes it when the function throws, and then lets the app store again', async () => {
    await expect(withRollback(app.app, () => app.notes.add('a').then(fail))).rejects.toBe(boom);
    await app.notes.add('b');

    expect(await app.stored()).toEqual(['b']);
  });

  it('goes on after an expected error, or a transaction that failed', () =>
    expectLeft(['a', 'b'], async () => {
      await app.notes.add('a');
      await expect(app.notes.add('a')).rejects.toThrow(UniqueViolationError);
      await failureOf(app.repository.insert({ name: 'a' }));
      await failureOf(app.run(() => app.notes.add('undone').then(fail)));
      await app.run(() => app.notes.all(), { readOnly: true });
      await app.notes.add('b');
    }));

  it('is no transaction to the code under test', () =>
    expectLeft([], async () => {
      const committed = jest.fn();
      await expect(app.run(() => 1, { propagation: 'mandatory' })).rejects.toThrow(TransactionError);
      await app.run(() => app.transactions.afterCommit(committed));
      expect([await app.run(() => 1, { propagation: 'never' }), committed.mock.calls.length]).toEqual([1, 1]);
    }));

  it('lets a loop over a stream write', () =>
    expectLeft(['0a', '0b', 'a', 'b'], async () => {
      await Promise.all([app.notes.add('a'), app.notes.add('b')]);
      for await (const { name } of app.notes.stream()) await app.notes.add(`0${name}`);
    }));

  it('refuses a call that overlaps another, or stands inside a transaction', async () => {
    const done = latch();
    const first = withRollback(app.app, () => done.opened);

    await expect(withRollback(app.app, fail)).rejects.toThrow(/another call of it/);
    done.open();
    await first;
    await expect(app.run(() => withRollback(app.app, fail))).rejects.toThrow(/inside a transaction/);
  });

  it('fails a transaction that was left open, and stores none of it', async () => {
    const [written, ended] = [latch(), latch()];
    const work = async () => {
      await app.notes.add('early').then(written.open);
      await ended.opened.then(() => app.notes.add('late'));
    };
    let left!: Promise<unknown>;
    await withRollback(app.app, () => ((left = failureOf(app.run(work))), written.opened));
    ended.open();

    expect(await left).toBeInstanceOf(TransactionError);
    expect(await app.stored()).toEqual([]);
  });

  if (target.kind === 'sqlite') return;

  it("makes savepoints of 'requiresNew' and 'notSupported'", () =>
    expectLeft(['alone', 'new', 'outer'], () =>
      app.run(async () => {
        await app.notes.add('outer');
        await app.run(() => app.notes.add('new'), { propagation: 'requiresNew' });
        await app.run(() => app.notes.add('alone'), { propagation: 'notSupported' });
        await failureOf(app.run(() => app.notes.add('new'), { propagation: 'requiresNew' }));
      }),
    ));
});

describe('withRollback', () => {
  it('says what it needs', async () => {
    const moduleRef = await Test.createTestingModule({}).compile();

    await expect(withRollback(moduleRef, fail)).rejects.toThrow(/imports ArteryModule.forRoot/);
    await expect(withRollback(moduleRef, Promise.resolve() as any)).rejects.toThrow(InvalidArgumentError);
  });
});
