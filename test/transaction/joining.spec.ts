import { afterEach, beforeEach, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { Transactional, TransactionError } from 'nestjs-artery';
import { describeEachDatabase, describeOn, mariadb, mysql, postgres } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';

describeOn([postgres, mysql, mariadb], 'a call that joins a transaction which named no isolation', (target) => {
  const app = useNoteApp({ target, typeorm: { poolSize: 1 } });
  const setDefault = (level: string) =>
    app.dataSource.query(
      `set session ${target.kind === 'postgres' ? 'characteristics as ' : ''}transaction isolation level ${level}`,
    );

  it.each([
    ['READ COMMITTED', 'READ COMMITTED', true],
    ['READ COMMITTED', 'REPEATABLE READ', false],
    ['REPEATABLE READ', 'REPEATABLE READ', true],
    ['REPEATABLE READ', 'SERIALIZABLE', false],
    ['SERIALIZABLE', 'SERIALIZABLE', true],
    // PostgreSQL runs READ UNCOMMITTED as READ COMMITTED.
    ['READ UNCOMMITTED', 'READ COMMITTED', target.kind === 'postgres'],
  ] as const)('under a session default of %s, asking for %s, runs: %s', async (level, isolation, runs) => {
    await setDefault(level);
    const joiners = [
      () => app.run(() => 'ran', { isolation }),
      () => app.run(() => 'ran', { isolation, propagation: 'nested' }),
      () => app.dataSource.transaction(isolation, async () => 'ran'),
    ];

    for (const joiner of joiners) {
      const outcome = await app.run(joiner).catch((error) => error);
      expect(outcome).toEqual(runs ? 'ran' : expect.any(TransactionError));
    }
  });

  it("goes by the outer call's own level where it has one", async () => {
    await setDefault('READ COMMITTED');
    const isolation = 'REPEATABLE READ';

    expect(await app.run(() => app.run(() => 'ran', { isolation }), { isolation })).toBe('ran');
  });

  if (target.kind !== 'postgres') return;

  it.each([
    ['READ COMMITTED', expect.any(TransactionError)],
    ['SERIALIZABLE', 'ran'],
  ] as const)("learns that a QueryRunner's transaction is %s", async (level, expected) => {
    const runner = app.dataSource.createQueryRunner();
    await runner.startTransaction(level);
    const joined = app.transactions.join(runner.manager, () => app.run(() => 'ran', { isolation: 'SERIALIZABLE' }));
    const outcome = await joined.catch((error) => error);
    await runner.rollbackTransaction();
    await runner.release();

    expect(outcome).toEqual(expected);
  });
});

describeEachDatabase('a readOnly call that joins a transaction', (target) => {
  class Reports {
    @Transactional({ readOnly: true })
    async read(work: () => Promise<unknown>) {
      await work();
    }

    @Transactional({ readOnly: true })
    async write(work: () => Promise<unknown>) {
      await work();
    }

    @Transactional({ readOnly: true, propagation: 'nested' })
    async writeNested(work: () => Promise<unknown>) {
      await work();
    }
  }

  const app = useNoteApp({ target, providers: [Reports] });
  let warnings: string[];
  beforeEach(() => {
    warnings = [];
    jest.spyOn(Logger.prototype, 'warn').mockImplementation((message) => void warnings.push(message));
  });
  afterEach(() => void jest.restoreAllMocks());

  it('writes, with one warning that names it', async () => {
    for (const name of ['a', 'b']) await app.run(() => app.get(Reports).write(() => app.notes.add(name)));

    expect(await app.stored()).toEqual(['a', 'b']);
    expect(warnings).toEqual([expect.stringMatching(/^Reports\.write has readOnly: true.*requiresNew/)]);
  });

  it("warns of a repository's write under a further savepoint too", async () => {
    const save = () => app.run(() => app.repository.insert({ name: 'a' }), { propagation: 'nested' });
    await app.run(() => app.get(Reports).writeNested(save));

    expect(warnings).toEqual([expect.stringMatching(/^Reports\.writeNested /)]);
  });

  it('gets no warning for a read, nor for what its caller writes afterwards', async () => {
    await app.run(async () => {
      await app.get(Reports).read(() => app.notes.all());
      await app.notes.add('a');
    });

    expect(warnings).toEqual([]);
  });
});
