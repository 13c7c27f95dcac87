import { expect, it } from '@jest/globals';
import {
  ArteryResource,
  ArteryTransactions,
  DatabaseError,
  InvalidArgumentError,
  SelectStream,
  sql,
  TransactionError,
} from 'nestjs-artery';
import { withRollback } from 'nestjs-artery/testing';
import { describeEachDatabase } from '../support/index.js';
import { collect } from '../support/collect.js';
import { ids, useLibrary } from '../support/library.fixture.js';

@ArteryResource()
class Books {
  @SelectStream('select id from book where stock >= :least order by id') stocked!: (least: any) => AsyncIterable<any>;
  @SelectStream('select a.id from book a, book b, book c, book d, book e, book f') many!: () => AsyncIterable<any>;
  @SelectStream(`select a.id, b.id as "books[].id" from author a left join book b on b.author_id = a.id
                 order by coalesce(b.stock, 9), b.id`)
  authors!: () => AsyncIterable<any>;
}

describeEachDatabase('a stream', (target) => {
  const library = useLibrary(target, { resources: [Books], typeorm: target.kind === 'sqlite' ? {} : { poolSize: 2 } });
  const books = () => library.get(Books);
  const transaction = <Result>(work: () => Promise<Result>) => library.get(ArteryTransactions).run(work);

  it('gives every row in order', async () => {
    expect(ids(await collect(books().stocked(2)))).toEqual([2, 3, 4, 5]);
    expect(await collect(books().stocked(9))).toEqual([]);
    expect(await collect(books().many())).toHaveLength(5 ** 6);
  });

  it('gives each parent once and whole, although its rows lie apart', async () => {
    const authors = await collect(books().authors());
    expect(authors.map((author) => [author.id, ids(author.books)])).toEqual([
      [1, [1, 2, 3]],
      [2, [5, 4]],
      [3, []],
    ]);
  });

  it('holds no connection once read, left by break, left by a throw, failed or never started', async () => {
    for (let round = 0; round < 3; round++) {
      await collect(books().stocked(0));
      for await (const row of books().many()) if (row) break;
      const leave = async () => {
        for await (const row of books().many()) throw new Error(`left at ${row.id}`);
      };
      await expect(leave()).rejects.toThrow('left at');
      await expect(collect(library.queries.stream(sql`select nothing from book`))).rejects.toThrow(DatabaseError);
      books().many();
      expect(library.heldConnections()).toBe(0);
    }
  });

  it('reports a wrong argument to its reader', async () => {
    await expect(collect(books().stocked(undefined))).rejects.toThrow(InvalidArgumentError);
    await expect(collect(books().stocked(new Date(NaN)))).rejects.toThrow(/Books.stocked: .*invalid Date/);
  });

  it('sees its transaction, and lets the loop write to it', () =>
    withRollback(library.app, () =>
      transaction(async () => {
        await library.updates.execute(sql`update book set stock = 7 where id < 3`);
        for await (const { id } of books().stocked(7))
          await library.updates.execute(sql`delete from book where id = ${id}`);
        expect(ids(await collect(books().stocked(0)))).toEqual([3, 4, 5]);
      }),
    ));

  it('fails, and does not end short, when it outlives its transaction', async () => {
    const unread = await transaction(async () => ({ rows: books().many() }));
    await expect(collect(unread.rows)).rejects.toThrow(TransactionError);
    const begun = await transaction(async () => {
      const rows = books().many();
      await rows[Symbol.asyncIterator]().next();
      return { rows };
    });
    await expect(collect(begun.rows)).rejects.toThrow(TransactionError);
    expect(library.heldConnections()).toBe(0);
  });

  if (target.kind !== 'postgres') return;

  it('makes the server produce rows only as they are read', async () => {
    await library.outside('create sequence produced');
    for await (const row of library.queries.stream(
      sql`select nextval('produced') as n from generate_series(1, 100000)`,
    )) {
      if (row.n === 100) break;
    }
    const [{ last_value }] = await library.outside('select last_value from produced');
    expect(Number(last_value)).toBeLessThan(5000);
  });
});
