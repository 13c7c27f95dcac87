import type { TransactionHost as Host } from '@nestjs-cls/transactional';
import type { TransactionalAdapterTypeOrm as Adapter } from '@nestjs-cls/transactional-adapter-typeorm';
import { expect, it, jest } from '@jest/globals';
import { TransactionError } from 'nestjs-artery';
import { DataSource } from 'typeorm';
import { describeEachDatabase } from '../support/index.js';
import { Note, useNoteApp } from '../support/note.fixture.js';
import { failureOf, latch } from '../support/waiting.js';

// These packages are CommonJS and require Nest, which Jest cannot do once Nest is ESM. They get the real one this way.
for (const [name, file] of [
  ['@nestjs/common', ''],
  ['@nestjs/core', ''],
  ['@nestjs/core/injector/injector', '.js'],
  ['@nestjs/core/errors/exceptions/unknown-dependencies.exception', '.js'],
]) {
  const loaded = await import(name + file);
  jest.doMock(name, () => loaded);
}
const { ClsModule } = await import('nestjs-cls');
const { ClsPluginTransactional, Propagation, TransactionHost } = await import('@nestjs-cls/transactional');
const { TransactionalAdapterTypeOrm } = await import('@nestjs-cls/transactional-adapter-typeorm');

const boom = new Error('boom');
const fail = () => Promise.reject(boom);

describeEachDatabase('a transaction of @nestjs-cls/transactional', (target) => {
  let host: Host<Adapter> | undefined;
  const app = useNoteApp(() => {
    const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
    const capture = { provide: 'host', inject: [TransactionHost], useFactory: (built: typeof host) => (host = built) };
    return {
      target,
      imports: [ClsModule.forRoot({ global: true, plugins: [new ClsPluginTransactional({ adapter })] })],
      providers: [capture],
      artery: { externalTransaction: () => host?.tx },
    };
  });
  const within = (work: () => Promise<unknown>, propagation = Propagation.Required) =>
    host!.withTransaction(propagation, work);

  it('takes in resources and repositories', async () => {
    const work = async () => {
      await host!.tx.insert(Note, { name: 'a' });
      await app.notes.add('b');
      await app.run(() => app.repository.insert({ name: 'c' }), { propagation: 'mandatory' });
      expect([await app.notes.names(), await app.stored()]).toEqual([[...'abc'], []]);
    };

    await expect(within(() => work().then(fail))).rejects.toBe(boom);
    expect(await app.stored()).toEqual([]);
    await within(work);
    expect(await app.stored()).toEqual([...'abc']);
  });

  it('has savepoints of either library', async () => {
    await within(async () => {
      await app.notes.add('kept');
      await failureOf(within(() => app.notes.add('theirs').then(fail), Propagation.Nested));
      await failureOf(app.run(() => host!.tx.insert(Note, { name: 'ours' }).then(fail), { propagation: 'nested' }));
    });

    expect(await app.stored()).toEqual(['kept']);
  });

  it('does not commit after a swallowed error', async () => {
    const swallowing = within(() => app.notes.add('a').then(() => failureOf(app.notes.add('a'))));

    await expect(swallowing).rejects.toThrow(TransactionError);
  });

  it('refuses a statement that comes after its end', async () => {
    const ended = latch();
    let late!: Promise<unknown>;
    await failureOf(
      within(() => {
        late = failureOf(ended.opened.then(() => app.notes.add('late')));
        return fail();
      }),
    );
    ended.open();

    expect(await late).toBeInstanceOf(TransactionError);
  });

  it('leaves calls outside it alone, and sees those of Artery', async () => {
    await app.notes.add('alone');
    await failureOf(app.run(() => host!.tx.insert(Note, { name: 'undone' }).then(fail)));

    expect(await app.stored()).toEqual(['alone']);
  });

  if (target.kind === 'sqlite') return;

  it.each([Propagation.RequiresNew, Propagation.NotSupported])('is left by %s', async (propagation) => {
    await failureOf(
      within(async () => {
        await app.notes.add('outer');
        await within(() => app.notes.add('inner'), propagation);
        await app.notes.add('resumed').then(fail);
      }),
    );

    expect(await app.stored()).toEqual(['inner']);
  });

  it('is joined when a QueryRunner started it', async () => {
    const runner = app.dataSource.createQueryRunner();
    await runner.startTransaction();
    const saved = host;
    host = { tx: runner.manager } as typeof host;
    await app.notes.add('a').finally(() => (host = saved));

    expect(await runner.manager.count(Note)).toBe(1);
    await runner.rollbackTransaction().then(() => runner.release());
    expect(await app.stored()).toEqual([]);
  });
});
