import { describe, expect, it } from '@jest/globals';
import { getRepositoryToken } from '@nestjs/typeorm';
import { TransactionError } from 'nestjs-artery';
import { DataSource, EntityManager, QueryFailedError, Repository, type EntitySubscriberInterface } from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { Note, startNoteApp, useNoteApp } from '../support/note.fixture.js';
import { failureOf } from '../support/waiting.js';

const boom = new Error('boom');
const fail = () => Promise.reject(boom);
const INSERT = "insert into note (name) values ('a')";

describeEachDatabase("TypeORM's own API", (target) => {
  const app = useNoteApp({ target });

  const ways: Record<string, () => Promise<unknown>> = {
    'an injected repository': () => app.get(getRepositoryToken(Note)).save({ name: 'a' }),
    'an extended repository': () => app.repository.extend({}).insert({ name: 'a' }),
    'a custom repository': () => new Repository(Note, app.dataSource.createEntityManager()).save({ name: 'a' }),
    "a repository's query builder": () => app.repository.createQueryBuilder().insert().values({ name: 'a' }).execute(),
    'the EntityManager': () => app.get(EntityManager).save(Note, { name: 'a' }),
    'manager.query': () => app.get(EntityManager).query(INSERT),
    'dataSource.query': () => app.get(DataSource).query(INSERT),
    'dataSource.createQueryBuilder': () =>
      app.dataSource.createQueryBuilder().insert().into(Note).values({ name: 'a' }).execute(),
    'dataSource.transaction': () => app.dataSource.transaction((manager) => manager.insert(Note, { name: 'a' })),
  };

  it.each(Object.keys(ways))('joins a transaction through %s', async (way) => {
    const rolledBack = app.run(async () => {
      await ways[way]();
      expect(await app.notes.names()).toEqual(['a']);
      expect(await app.dataSource.createQueryBuilder(Note, 'note').getCount()).toBe(1);
      throw boom;
    });
    await expect(rolledBack).rejects.toBe(boom);
    expect(await app.stored()).toEqual([]);

    await app.run(ways[way]);
    expect(await app.stored()).toEqual(['a']);
  });

  it("keeps TypeORM's errors", async () => {
    await app.notes.add('a');

    await expect(app.run(() => app.dataSource.query(INSERT))).rejects.toThrow(QueryFailedError);
  });

  it('has resources join dataSource.transaction, with its hooks and savepoints', async () => {
    let seen: unknown;
    await failureOf(app.dataSource.transaction(() => app.notes.add('undone').then(fail)));
    await app.dataSource.transaction(async (manager) => {
      app.transactions.afterCommit(async () => (seen = await app.stored()));
      await app.notes.add('a');
      await failureOf(manager.transaction(() => app.notes.add('inner').then(fail)));
      expect(await manager.count(Note)).toBe(1);
      expect(await app.stored()).toEqual([]);
    });

    expect(seen).toEqual(['a']);
  });

  it('does not let dataSource.transaction resolve after a swallowed error', async () => {
    const swallowing = app.dataSource.transaction((manager) =>
      manager.query(INSERT).then(() => failureOf(manager.query(INSERT))),
    );

    await expect(swallowing).rejects.toThrow(TransactionError);
    expect(await app.stored()).toEqual([]);
  });

  it("refuses a transaction's manager after the end", async () => {
    const manager = await app.dataSource.transaction(async (inner) => inner);

    await expect(manager.query(INSERT)).rejects.toThrow();
    await expect(manager.save(Note, { name: 'a' })).rejects.toThrow();
    expect(await app.stored()).toEqual([]);
  });

  describe('with a QueryRunner', () => {
    async function withRunner(work: (manager: EntityManager) => Promise<unknown>) {
      const runner = app.dataSource.createQueryRunner();
      await runner.startTransaction();
      try {
        await work(runner.manager);
        await runner.commitTransaction();
      } catch (error) {
        await runner.rollbackTransaction();
        throw error;
      } finally {
        await runner.release();
      }
    }

    it('lets resources and repositories join, and leaves the end to its owner', async () => {
      const events: string[] = [];
      const join = (manager: EntityManager) =>
        app.transactions.join(manager, async () => {
          app.transactions.afterCommit(() => events.push('committed'));
          app.transactions.afterRollback(() => events.push('rolled back'));
          await app.notes.add('a');
          await app.repository.save({ name: 'b' });
          expect([await manager.count(Note), await app.stored()]).toEqual([2, []]);
        });

      await expect(withRunner((manager) => join(manager).then(fail))).rejects.toBe(boom);
      expect(await app.stored()).toEqual([]);
      await withRunner(join);
      expect(await app.stored()).toEqual(['a', 'b']);
      expect(events).toEqual(['rolled back', 'committed']);
    });

    it('does not commit after an error that a joined call swallowed', async () => {
      const swallow = () => app.notes.add('a').then(() => failureOf(app.notes.add('a')));

      await expect(withRunner((manager) => app.transactions.join(manager, swallow))).rejects.toThrow(TransactionError);
      expect(await app.stored()).toEqual([]);
    });

    it('refuses to join a manager that is in no transaction', async () => {
      await expect(app.transactions.join(app.dataSource.manager, fail)).rejects.toThrow(/in no open transaction/);
    });

    if (target.kind === 'sqlite') return;

    it('never joins by itself', async () => {
      await failureOf(app.run(() => withRunner((manager) => manager.query(INSERT)).then(fail)));

      expect(await app.stored()).toEqual(['a']);
    });
  });

  it("serves a resource that a subscriber calls during a repository's own transaction", async () => {
    app.dataSource.subscribers.push({ beforeInsert: () => app.notes.add('audit') });
    await app.repository.save({ name: 'a' }).finally(() => app.dataSource.subscribers.pop());

    expect(await app.stored()).toEqual(['a', 'audit']);
  });

  it('runs many saves at once, in a transaction and outside', async () => {
    const saveAll = (names: string) => Promise.all([...names].map((name) => app.repository.save({ name })));
    await Promise.all([
      saveAll('abc'),
      app.run(() => saveAll('def')),
      failureOf(app.run(() => saveAll('xyz').then(fail))),
    ]);

    expect(await app.stored()).toEqual([...'abcdef']);
  });

  it('tells subscribers of the transaction, and takes in what they write', async () => {
    const events: string[] = [];
    const subscriber: EntitySubscriberInterface<Note> = {
      afterInsert: ({ manager, entity }) => manager.query(`insert into note values ('saw ${entity.name}')`),
      afterTransactionStart: () => void events.push('start'),
      afterTransactionCommit: async ({ manager }) => void events.push(`commit ${await manager.count(Note)}`),
      afterTransactionRollback: () => void events.push('rollback'),
    };
    app.dataSource.subscribers.push(subscriber);
    try {
      await failureOf(app.run(() => app.repository.save({ name: 'a' }).then(fail)));
      await app.run(() => app.repository.save({ name: 'b' }));
    } finally {
      app.dataSource.subscribers.pop();
    }

    expect(events).toEqual(['start', 'rollback', 'start', 'commit 2']);
    expect(await app.stored()).toEqual(['b', 'saw b']);
  });
});

describe('a DataSource', () => {
  it('gives no repository the runner of the transaction that first fetched it', async () => {
    const app = await startNoteApp();
    try {
      const manager = app.dataSource.createEntityManager();
      const repositories = await app.run(() => [manager.getRepository(Note), app.dataSource.getRepository('Note')]);
      await Promise.all(repositories.map((repository, at) => repository.insert({ name: String(at) })));

      expect(repositories.map(({ queryRunner }) => queryRunner)).toEqual([undefined, undefined]);
      expect(await app.stored()).toEqual(['0', '1']);
    } finally {
      await app.close();
    }
  });

  it('of another app is left alone, and so is every prototype', async () => {
    const members = () =>
      [DataSource, EntityManager, Repository].map(({ prototype }) =>
        Object.values(Object.getOwnPropertyDescriptors(prototype)),
      );
    const before = members();
    const [first, second] = await Promise.all([startNoteApp(), startNoteApp()]);
    try {
      await failureOf(first.run(() => Promise.all([first.notes.add('a'), second.notes.add('b')]).then(fail)));

      expect([await first.stored(), await second.stored()]).toEqual([[], ['b']]);
      expect(members()).toEqual(before);
    } finally {
      await Promise.all([first.close(), second.close()]);
    }
  });
});
