import { expect, it } from '@jest/globals';
import {
  ArteryResource,
  Delete,
  Insert,
  InvalidArgumentError,
  Select,
  SelectOne,
  SelectValue,
  sql,
  TooManyRowsError,
  UniqueViolationError,
  Update,
  ArteryTransactions,
} from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

@ArteryResource()
class Books {
  @Select('select * from book where author_id = :authorId order by id') byAuthor!: (id: any) => Promise<any[]>;
  @SelectOne('select * from book where genre = :genre') ofGenre!: (genre: any) => Promise<any>;
  @SelectOne(`select id from book where title = 'why?' and id = :id`) asked!: (id: number) => Promise<any>;
  @SelectValue('select count(*) from book') count!: () => Promise<number>;
  @SelectValue('select genre, title as genre from book where id = :id') genreOf!: (id: number) => Promise<any>;
  @Select('select id from book where id in (:ids) order by id') within!: (ids: any) => Promise<any[]>;
  @Select('select id from book where id NOT IN ( :ids ) order by id') without!: (ids: any) => Promise<any[]>;
  @Select('select id from book where genre = :genre order by id limit :limit', { args: ['genre', 'limit'] })
  first!: (genre: any, limit: any) => Promise<any[]>;
  @Select('select id from book where stock between :stock.from and :stock.to and id >= :stock.from order by id')
  stocked!: (filter: any) => Promise<any[]>;
  @Select("select id -- don't bind :x\nfrom book /* nor :y */ where id = :id") commented!: (
    id: number,
  ) => Promise<any[]>;
  @Select("select id -- don't bind :x\r\nfrom book where id = :id;\r\n") crlf!: (id: number) => Promise<any[]>;
  @Insert('insert into author (name) values (:name)') addAuthor!: (name: any) => Promise<number>;
  @Insert('insert into author (name) values (:name)', { batch: true }) addAuthors!: (list: any) => Promise<number>;
  @Update('update book set stock = :stock where author_id = :authorId') restock!: (change: any) => Promise<number>;
  @Update('update book set genre = :genre where id = :id') classify!: (change: any) => Promise<number>;
  @Delete('delete from book where id in (:ids)') remove!: (ids: number[]) => Promise<number>;

  @SelectValue('select title from book where id = :id')
  titleOf(_id: number): Promise<string | null> {
    throw new Error('The body of a statement never runs.');
  }
}

describeEachDatabase('declared statements', (target) => {
  const library = useLibrary(target, { resources: [Books] });
  const books = () => library.get(Books);
  const undone = (test: () => Promise<void>) => () => withRollback(library.app, test);
  const authors = () => library.queries.value(sql`select count(*) from author`);

  it('give rows with camel-cased names', async () => {
    expect(await books().byAuthor(2)).toEqual([
      { id: 4, authorId: 2, title: '500', genre: 'crime', stock: 5 },
      { id: 5, authorId: 2, title: 'why?', genre: null, stock: 2 },
    ]);
    expect(await books().byAuthor(3)).toEqual([]);
  });

  it('give one row or null, and refuse a second', async () => {
    expect(await books().asked(5)).toEqual({ id: 5 });
    expect(await books().ofGenre('poetry')).toBeNull();
    const error = await books()
      .ofGenre('sf')
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TooManyRowsError);
    expect(error.statement).toBe('Books.ofGenre');
  });

  it('give the first column as a value', async () => {
    expect(await books().count()).toBe(5);
    expect(await Promise.all([1, 5, 99].map(books().genreOf))).toEqual(['sf', null, null]);
    expect(await books().titleOf(3)).toBe('50%');
  });

  it('read arguments by name, by path, by position, and from getters', async () => {
    class Filter {
      get authorId() {
        return 2;
      }
    }
    expect(ids(await books().byAuthor({ authorId: 2, unused: 1 }))).toEqual([4, 5]);
    expect(ids(await books().byAuthor(new Filter()))).toEqual([4, 5]);
    expect(ids(await books().stocked({ stock: { from: 2, to: 4 } }))).toEqual([5]);
    expect(ids(await books().first('crime', 1))).toEqual([3]);
  });

  it('bind nothing in a comment', async () => {
    expect(await books().commented(2)).toEqual([{ id: 2 }]);
    expect(await books().crlf(2)).toEqual([{ id: 2 }]);
  });

  it('take lists of any length, where empty matches nothing', async () => {
    const many = Array.from({ length: 70_000 }, (_, index) => index + 3);
    expect(ids(await books().within([2, 4, 9]))).toEqual([2, 4]);
    expect(ids(await books().within({ ids: new Set([1]) }))).toEqual([1]);
    expect(ids(await books().within([]))).toEqual([]);
    expect(ids(await books().without([]))).toEqual([1, 2, 3, 4, 5]);
    expect(ids(await books().within(many))).toEqual([3, 4, 5]);
    expect(ids(await books().without(many))).toEqual([1, 2]);
  });

  it(
    "keep a user's text as text",
    undone(async () => {
      const name = `'); drop table book; -- :name $1 ? \\ "é😀"`;
      await books().addAuthor(name);
      expect(await library.queries.value(sql`select name from author where id > 3`)).toBe(name);
    }),
  );

  it(
    'count the rows that a write matched, changed or not',
    undone(async () => {
      expect(await books().restock({ authorId: 1, stock: 5 })).toBe(3);
      expect(await books().restock({ authorId: 3, stock: 5 })).toBe(0);
      expect(await books().classify({ id: 1, genre: null })).toBe(1);
      expect(await books().genreOf(1)).toBeNull();
      expect(await books().remove([1, 2, 99])).toBe(2);
    }),
  );

  it.each<[string, () => Promise<unknown>, RegExp]>([
    ['no argument', () => books().byAuthor(undefined), /undefined.*:authorId/],
    ['a missing name', () => books().restock({ author: 1, stock: 2 }), /:authorId is missing.*has: author, stock/],
    [
      'an undefined name',
      () => books().restock({ authorId: undefined, stock: 2 }),
      /:authorId is missing.*has: stock\./,
    ],
    ['a lone value for two names', () => books().restock(1), /names :stock, :authorId/],
    ['a path through null', () => books().stocked({ stock: null }), /:stock.from is missing.*stock is null/],
    ['a missing position', () => books().first('sf', undefined), /:limit is undefined.*genre, limit/],
    ['an invalid Date', () => books().ofGenre(new Date('nonsense')), /:genre is an invalid Date/],
    ['a function', () => books().ofGenre({ genre: () => 'sf' }), /:genre is a function/],
    ['a promise', () => books().ofGenre({ genre: Promise.resolve('sf') }), /Await it/],
    ['a fragment', () => books().ofGenre({ genre: sql`'sf'` }), /is a fragment/],
    ['undefined in a list', () => books().within([1, undefined]), /index 1.*undefined/],
    ['an object in a list', () => books().within([{ a: 1 }]), /index 0.*an object/],
    ['a batch that is no list', () => books().addAuthors({ name: 'Di' }), /takes a list/],
    ['a bad item of a batch', () => books().addAuthors([{ name: 'Di' }, {}]), /index 1 of the batch: :name is missing/],
  ])('refuse %s before any SQL', async (_, call, message) => {
    let error: any;
    const sent = await captureSql(library.app, async () => (error = await call().catch((thrown) => thrown)));
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(message);
    expect(error.message).toMatch(/^Books\.\w+: /);
    expect(sent).toEqual([]);
  });

  it.each([{ a: 1 }, [1, 2]])('refuse %j where a scalar belongs', async (authorId) => {
    await expect(books().restock({ authorId, stock: 9 })).rejects.toThrow(InvalidArgumentError);
    expect(await library.outside('select id from book where stock = 9')).toEqual([]);
  });

  it('run a batch all or none, and an empty one not at all', async () => {
    await expect(books().addAuthors([{ name: 'Di' }, { name: 'Ann' }])).rejects.toThrow(UniqueViolationError);
    const inTransaction = library.get(ArteryTransactions).run(async () => {
      await books().addAuthors([{ name: 'Di' }, { name: 'Ed' }]);
      throw new Error('undo');
    });
    await expect(inTransaction).rejects.toThrow('undo');
    expect(await authors()).toBe(3);
    expect(await captureSql(library.app, async () => expect(await books().addAuthors([])).toBe(0))).toEqual([]);
  });

  it(
    'run a batch of more values than one statement could bind',
    undone(async () => {
      const rows = Array.from({ length: 1100 }, (_, at) => Array.from({ length: 60 }, (_, cell) => [`n${at}.${cell}`]));
      const fragments = rows.map((names) => sql`insert into author (name) ${sql.values(names)}`);
      expect(await library.updates.batch(fragments)).toBe(66_000);
      expect(await authors()).toBe(66_003);
    }),
  );

  it('take a column named __proto__, or holding quotes, as only a name', async () => {
    if (target.family === 'mysql') {
      await expect(library.queries.one(sql`select 1 as __proto__`)).rejects.toThrow(/mysql2 refuses it/);
      return expect(await books().count()).toBe(5);
    }
    const names = ['__proto__', `a"b'c\`\\\u2028`, 'constructor.prototype.x', '__proto__x.__proto__'];
    const columns = sql.join(names.map((name) => sql`title as ${sql.id(name)}`));
    const row: any = await library.queries.one(sql`select ${columns} from book where id = 1`);
    expect(JSON.stringify(row)).toBe(
      `{"__proto__":"a_b",${JSON.stringify(names[1])}:"a_b","constructor":{"prototype":{"x":"a_b"}},"__protoX":{"__proto__":"a_b"}}`,
    );
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    expect(({} as any).x).toBeUndefined();
  });

  if (target.family === 'mysql') return;

  it(
    'give one flat shape for what insert, update and delete return',
    undone(async () => {
      const returning = 'rows';
      const { updates } = library;
      const insert = sql`insert into book (id, author_id, title) values (6, 3, 'x') returning id`;
      expect(await updates.execute(insert, { returning })).toEqual([{ id: 6 }]);
      const updated = await updates.execute(sql`update book set stock = 1 where author_id = 2 returning id`, {
        returning,
      });
      expect(ids(updated).sort()).toEqual([4, 5]);
      expect(await updates.execute(sql`delete from book where id = 6 returning id`, { returning })).toEqual([
        { id: 6 },
      ]);
      const retitle = (id: number) => sql`update book set title = 't' where id = ${id} returning id`;
      expect(await updates.execute(retitle(1), { returning: 'one' })).toEqual({ id: 1 });
      expect(await updates.batch([2, 99].map(retitle), { returning: 'value' })).toEqual([2, null]);
    }),
  );

  it.each(['one', 'value'] as const)('undo a write that returns several rows for %s', async (returning) => {
    const write = library.updates.execute(sql`update book set stock = 9 returning id`, { returning });
    await expect(write).rejects.toThrow(TooManyRowsError);
    expect(await library.outside('select id from book where stock = 9')).toEqual([]);
  });
});
