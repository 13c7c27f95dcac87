import { afterAll, beforeAll, beforeEach, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { ArteryResource, ArteryTransactions, CrudResource, Select, TransactionError, Update } from 'nestjs-artery';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from 'typeorm';
import { describeEachDatabase, startApp, type TestApp } from '../support/index.js';

@Entity('shelf')
class Shelf {
  @PrimaryColumn('int') id!: number;
}

@Entity('item')
class Item {
  @PrimaryColumn('int') id!: number;
  @Column('int') amount!: number;
  @Column('int', { name: 'shelf_id', nullable: true }) shelfId!: number | null;
  @ManyToOne(() => Shelf) @JoinColumn({ name: 'shelf_id' }) shelf?: Shelf;
  @ManyToOne(() => Shelf, { lazy: true }) @JoinColumn({ name: 'spare_id' }) spare?: Promise<Shelf>;
}

/** The same table, with a column that the entity does not know to be generated. */
@Entity('item')
class DoubledItem {
  @PrimaryColumn('int') id!: number;
  @Column('int') amount!: number;
  @Column('int') doubled!: number;
}

@ArteryResource({ entity: DoubledItem })
class DoubledItems extends CrudResource<DoubledItem> {}

@ArteryResource({ entity: Item })
class Items extends CrudResource<Item> {
  @Update('update item set amount = amount + 1')
  increment!: () => Promise<number>;

  @Select('select * from item order by id')
  all!: () => Promise<Item[]>;
}

describeEachDatabase('calls that are made together in a transaction', (target) => {
  let app: TestApp;
  let items: Items;
  const run = <Result>(work: () => Promise<Result>, options = {}) => app.get(ArteryTransactions).run(work, options);
  const stored = () => app.outside('select id, amount, shelf_id, spare_id from item order by id');
  const reset = async () => {
    await app.outside('delete from item');
    await app.outside('insert into item (id, amount, shelf_id) values (1, 0, 1)');
  };

  beforeAll(async () => {
    app = await startApp({
      target,
      entities: [Shelf, Item, DoubledItem],
      resources: [Items, DoubledItems],
      setup: [
        'create table shelf (id int primary key)',
        'insert into shelf values (1), (2)',
        `create table item (id int primary key, amount int not null, shelf_id int, spare_id int,
           doubled int generated always as (amount * 2) stored)`,
      ],
    });
    items = app.get(Items);
  });
  beforeEach(reset);
  afterAll(() => app.close());

  const calls: Record<string, (n: number) => Promise<unknown>> = {
    insert: (n) => items.insert({ id: n, amount: n }),
    insertMany: (n) => items.insertMany([n, -n].map((id) => ({ id, amount: n }))),
    upsert: (n) => items.upsert([1, n].map((id) => ({ id, amount: n }))),
    update: (n) => items.update({ id: 1, amount: n }),
    // The column and its relation disagree, so the stored row is read before the write.
    updateAfterRead: (n) => items.update({ id: 1, amount: n, shelfId: 1, shelf: { id: 2 } }),
    updateWithPromise: (n) => items.update({ id: 1, amount: n, spare: Promise.resolve({ id: 1 + (n % 2) }) }),
    // The first statement matches no row, since the generated column has another value, and a second one follows.
    updateTwice: (n) => app.get(DoubledItems).update({ id: 1, amount: n, doubled: 1 }),
    updateWhere: (n) => items.updateWhere({ id: 1 }, { amount: n }),
    refused: () => items.update({ amount: 1 }).catch((error) => error.name),
    deleteById: (n) => items.deleteById(n - 1),
    increment: () => items.increment(),
    nested: (n) =>
      run(() => items.insert({ id: n, amount: n }).then(() => items.increment()), { propagation: 'nested' }),
    typeorm: () => app.dataSource.query('update item set amount = amount * 2').then(() => 0),
    count: () => items.count(),
    findById: () => items.findById(1),
    all: () => items.all(),
  };

  it('give and store what they do when each is awaited', async () => {
    const names = fc.array(fc.constantFrom(...Object.keys(calls)), { minLength: 2, maxLength: 7 });
    const property = fc.asyncProperty(names, async (chosen) => {
      await reset();
      const results: unknown[] = [];
      await run(async () => {
        for (const [at, name] of chosen.entries()) results.push(await calls[name](at + 10));
      });
      const rows = await stored();
      await reset();

      const together = await run(() => Promise.all(chosen.map((name, at) => calls[name](at + 10))));

      expect(JSON.stringify(together)).toBe(JSON.stringify(results));
      expect(await stored()).toEqual(rows);
    });
    await fc.assert(property, { seed: 1, numRuns: 100 });
  }, 120_000);

  it('run a statement that waited for a write, although the method did not wait for either', async () => {
    let write: Promise<unknown> | undefined;
    let increment: Promise<number> | undefined;
    await run(async () => {
      write = calls.updateAfterRead(10).catch((error) => error);
      increment = items.increment();
    });

    expect(await write).toBeInstanceOf(TransactionError);
    expect(await increment).toBe(1);
    expect(await stored()).toMatchObject([{ amount: 1 }]);
  });

  it('do not wait for a write that waits for one of them', async () => {
    await run(() => {
      const spare = items.count().then(() => items.count().then((id) => ({ id })));
      return items.insert({ id: 2, amount: 2, spare });
    });

    expect((await stored())[1]).toMatchObject({ id: 2, spare_id: 1 });
  });
});
