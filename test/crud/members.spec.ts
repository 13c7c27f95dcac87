import { afterAll, beforeAll, beforeEach, describe, expect, it } from '@jest/globals';
import {
  ArteryResource,
  CrudResource,
  DefinitionError,
  InvalidArgumentError,
  NotFoundError,
  Select,
  TooManyRowsError,
  UniqueViolationError,
  type EntityId,
  type ResourceCall,
} from 'nestjs-artery';
import { And, Equal, In, LessThan, Like, MoreThan, Not, Or, Raw } from 'typeorm';
import { bookFixture } from '../support/index.js';
import { Author, Book } from './book.entities.js';
import { describeEachCrud, startCrud, type CrudApp } from './start-crud.js';

@ArteryResource({ entity: Book })
class ShelfResource extends CrudResource<Book> {
  @Select('select * from book where genre = :genre order by id')
  byGenre!: (genre: string) => Promise<Book[]>;

  override async findById(id: EntityId): Promise<Book | null> {
    return (await super.findById(id)) ?? super.findById(1);
  }
}

const calls: string[] = [];

class Recorder {
  intercept({ method }: ResourceCall, next: () => unknown) {
    calls.push(method);
    return next();
  }
}

const ids = (rows: { id: number }[]) => rows.map(({ id }) => id);

async function all<Row>(stream: AsyncIterable<Row>): Promise<Row[]> {
  const rows: Row[] = [];
  for await (const row of stream) rows.push(row);
  return rows;
}

describeEachCrud('CrudResource', (target) => {
  let app: CrudApp;
  let books: CrudResource<Book>;
  let authors: CrudResource<Author>;
  const fixture = bookFixture(target);

  beforeAll(async () => {
    app = await startCrud(target, [Author, Book], {
      setup: fixture,
      synchronize: false,
      resources: [ShelfResource],
      artery: { verify: 'error', interceptors: [Recorder as any] },
    });
    [books, authors] = [app.crud(Book), app.crud(Author)];
  });
  afterAll(() => app?.close());
  beforeEach(async () => {
    for (const sql of ['delete from book', 'delete from author where id > 3', fixture[3]]) await app.outside(sql);
  });

  describe('reads', () => {
    it('finds an entity by its id, or null', async () => {
      const book = await books.findById(5);
      expect(book).toBeInstanceOf(Book);
      expect(book).toEqual({ id: 5, authorId: 2, title: 'why?', genre: null, stock: 2 });
      expect(await books.findById('5')).toEqual(book);
      expect(await books.findById(9)).toBeNull();
    });

    it('finds rows in key order, or sorted and limited', async () => {
      expect(ids(await books.find())).toEqual([1, 2, 3, 4, 5]);
      expect(ids(await books.find({}, { sort: '-stock,title', limit: 4 }))).toEqual(
        ids(await app.outside('select id from book order by stock desc, title limit 4')),
      );
      expect(ids(await books.find({ authorId: 1 }, { sort: ['-stock'] }))).toEqual([2, 3, 1]);
      expect(await books.find({}, { limit: 0 })).toEqual([]);
    });

    it('reads null as IS NULL, also inside an operator', async () => {
      expect(ids(await books.find({ genre: null }))).toEqual([5]);
      expect(ids(await books.find({ genre: Equal(null) as any }))).toEqual([5]);
      expect(ids(await books.find({ genre: Not(null) as any }))).toEqual([1, 2, 3, 4]);
      expect(ids(await books.find({ genre: In(['sf', null]) }))).toEqual([1, 2, 5]);
      expect(ids(await books.find({ genre: Not(In(['sf', null])) }))).toEqual([3, 4]);
    });

    it('applies a filter of 0 or an empty string, and matches nothing with no branch', async () => {
      expect(ids(await books.find({ stock: 0 }))).toEqual([1]);
      expect(await books.find({ title: '' })).toEqual([]);
      expect(await books.find([])).toEqual([]);
    });

    it('does not let the database coerce a number into matching text', async () => {
      expect(await books.find({ title: 0 as any })).toEqual([]);
      expect(ids(await books.find({ title: 500 as any }))).toEqual([4]);
    });

    it('filters by a foreign key through its relation', async () => {
      expect(ids(await books.find({ author: { id: 2 } }))).toEqual([4, 5]);
      expect(ids(await books.find({ author: [{ id: 2 }, { id: In([3]) }] }))).toEqual([4, 5]);
      expect(ids(await books.find({ author: (await authors.findById(2))! }))).toEqual([4, 5]);
      expect(ids(await books.find({ author: Not(1) }))).toEqual([4, 5]);
    });

    it('takes lists and branches of any length', async () => {
      const many = Array.from({ length: 70_000 }, (_, index) => index + 4);
      expect(await books.count({ id: In(many) })).toBe(2);
      expect(await books.count(many.slice(0, 1200).map((id) => ({ id })))).toBe(2);
    });

    it('binds the parameters of Raw, and gives it a column that works in a subquery', async () => {
      const listed = Raw((id) => `${id} in (:...ids) and ':ids' <> '' -- note`, { ids: [2, 4] });
      expect(ids(await books.find({ id: listed, stock: 5 }))).toEqual([2, 4]);
      const hasLater = Raw((id) => `exists (select 1 from book where book.id > ${id} + :gap)`, { gap: 2 });
      expect(ids(await books.find({ id: hasLater }))).toEqual([1, 2]);
      expect(await books.deleteWhere({ stock: Raw((stock) => `${stock} in (0, :...more)`, { more: [2, 3] }) })).toBe(2);
    });

    it('finds one, counts and tests for existence', async () => {
      expect(await books.findOne({ title: 'axb' })).toMatchObject({ id: 2 });
      expect(await books.findOne({ title: 'none' })).toBeNull();
      await expect(books.findOne({ genre: 'sf' })).rejects.toThrow(TooManyRowsError);
      expect([await books.count(), await books.count({ genre: 'sf' })]).toEqual([5, 2]);
      expect([await books.exists({ stock: 2 }), await books.exists({ stock: 3 })]).toEqual([true, false]);
    });

    it('pages, scrolls and streams', async () => {
      const page = await books.findPage({ stock: MoreThan(0) }, { page: 2, size: 3 });
      expect({ ...page, items: ids(page.items) }).toEqual({
        items: [5],
        page: 2,
        size: 3,
        hasNext: false,
        total: 4,
        pageCount: 2,
      });
      expect(await books.findPage(undefined, { size: 2, count: false })).toMatchObject({ hasNext: true, total: null });

      const first = await books.scroll({}, { size: 2, sort: '-stock' });
      const rest = await books.scroll({}, { sort: '-stock', after: first.next });
      expect([ids(first.items), ids(rest.items), rest.next]).toEqual([[2, 3], [4, 5, 1], null]);

      expect(ids(await all(books.stream({ authorId: 1 }, { sort: '-id' })))).toEqual([3, 2, 1]);
      expect(await all(books.stream())).toEqual(await books.find());
    });
  });

  describe('writes', () => {
    it('inserts, and gives the stored entity without changing the argument', async () => {
      const author = await authors.insert(Object.freeze({ name: 'Di' }));
      expect(author).toBeInstanceOf(Author);
      expect(author).toEqual(await authors.findOne({ name: 'Di' }));
      expect(await books.insert({ id: 6, author, title: 't' })).toEqual({
        id: 6,
        authorId: author.id,
        title: 't',
        genre: null,
        stock: 0,
      });
      await expect(authors.insert({ name: 'Di' })).rejects.toThrow(UniqueViolationError);
    });

    it('stores a generated key that is given, and generates one for null and 0', async () => {
      const stored = await authors.insertMany([
        { id: null as any, name: 'D' },
        { id: 900, name: 'E' },
        { id: 0, name: 'F' },
      ]);
      expect(stored.map(({ name }) => name)).toEqual(['D', 'E', 'F']);
      expect(stored[1].id).toBe(900);
      expect(Math.min(...ids(stored))).toBeGreaterThan(3);
    });

    it('updates what is given: undefined skips, null clears, and 0 is stored', async () => {
      const stored = await books.update({ id: 2, title: undefined, genre: null, stock: 0 });
      expect(stored).toEqual({ id: 2, authorId: 1, title: 'axb', genre: null, stock: 0 });
      expect(await books.findById(2)).toEqual(stored);
      expect(await books.update(stored)).toEqual(stored);
      expect(await books.update({ id: 2 })).toEqual(stored);
    });

    it('says when there is no row to update', async () => {
      await expect(books.update({ id: 9, stock: 1 })).rejects.toThrow(NotFoundError);
      await expect(books.update({ id: 9 })).rejects.toMatchObject({ statement: 'BookResource.update' });
    });

    it('counts the rows that a write matched, changed or not', async () => {
      expect(await books.updateWhere({ authorId: 1 }, { stock: 5, title: '' })).toBe(3);
      expect(await books.updateWhere({ authorId: 1 }, { stock: 5 })).toBe(3);
      expect([await books.deleteById(1), await books.deleteById(1)]).toEqual([1, 0]);
      expect(await books.deleteWhere([{ title: '' }, { genre: null }])).toBe(3);
      expect(ids(await books.find())).toEqual([4]);
    });

    it('updates an entity that a join has filled, and leaves its related rows alone', async () => {
      const author = await authors.update({ id: 2, name: 'Bob', books: [{ id: 4, title: 'changed' }] });
      expect(author).toEqual({ id: 2, name: 'Bob' });
      expect(await books.exists({ title: 'changed' })).toBe(false);
    });

    it('cannot restore what has no delete date', async () => {
      await expect(books.restoreById(1)).rejects.toThrow(DefinitionError);
    });
  });

  it('lets a subclass add statements, and override a member and call super, through the interceptors', async () => {
    const { findById, byGenre, count } = app.get(ShelfResource);
    calls.length = 0;
    expect([(await findById(9))?.id, ids(await byGenre('sf')), await count()]).toEqual([1, [1, 2], 5]);
    expect(calls).toEqual(['findById', 'findById', 'byGenre', 'count']);
  });

  describe('refuses, before any SQL,', () => {
    const nest = (depth: number, wrap: (inner: any) => any, core: unknown) =>
      Array.from({ length: depth }).reduce(wrap, core) as any;
    const body = (value: unknown) => JSON.parse(JSON.stringify(value));
    const row = { id: 6, authorId: 1, title: 't' };
    const cases: [string, (loose: any) => Promise<unknown>, RegExp][] = [
      ['an undefined id', (b) => b.findById(undefined), /Book.id is needed/],
      ['a null id', (b) => b.deleteById(null), /Book.id is needed/],
      ['an object for an id', (b) => b.deleteById({ a: 1 }), /Book.id takes a number, and got an object/],
      ['a list for an id', (b) => b.deleteById([1, 2]), /got an array/],
      ['an operator for an id', (b) => b.deleteById(MoreThan(0)), /find operator/],
      ['an id that only starts as a number', (b) => b.findById('1 or 1'), /takes a number/],
      ['undefined in a where', (b) => b.deleteWhere({ id: undefined }), /Book.id is undefined/],
      ['undefined in an operator', (b) => b.find({ id: Not(undefined) }), /Book.id is undefined/],
      ['undefined in a list', (b) => b.find({ id: In([1, undefined]) }), /Book.id is undefined/],
      ['no where for findOne', (b) => b.findOne(undefined), /must be an object/],
      ['a where that is null', (b) => b.find(null), /must be an object/],
      ['a where that is a promise', (b) => b.find(Promise.resolve({ id: 1 })), /must be an object/],
      ['an unknown property', (b) => b.find({ nmae: 1 }), /no property "nmae". It has id, authorId/],
      ['an inherited name', (b) => b.find({ constructor: 1 }), /no property "constructor"/],
      ['an object for a scalar', (b) => b.deleteWhere({ title: { a: 1 } }), /takes a single value/],
      ['an array for a scalar', (b) => b.find({ title: ['a'] }), /takes a single value/],
      ['an operator that went through JSON', (b) => b.deleteWhere(body({ id: MoreThan(0) })), /got an object/],
      ['a forged brand', (b) => b.find({ id: { '@instanceof': 'FindOperator', type: 'isNull' } }), /got an object/],
      ['a comparison with null', (b) => b.find({ id: LessThan(null) }), /LessThan on Book.id/],
      ['a pattern that is no string', (b) => b.find({ title: Like({}) }), /Like on Book.title takes a string/],
      ['an empty And', (b) => b.deleteWhere({ id: And() }), /at least one/],
      ['a parameter that Raw lacks', (b) => b.find({ id: Raw((id) => `${id} = :x`) }), /names :x/],
      ['Not nested 101 deep', (b) => b.deleteWhere({ id: nest(101, (x) => Not(x), 1) }), /more than 100 deep/],
      ['Not nested 50,000 deep', (b) => b.find({ id: nest(50_000, (x) => Not(x), 1) }), /more than 100 deep/],
      ['Or nested 101 deep', (b) => b.find({ id: nest(101, (x) => Or(x), Equal(1)) }), /more than 100 deep/],
      ['arrays nested 101 deep', (b) => b.deleteWhere(nest(101, (x) => [x], { id: 1 })), /more than 100 deep/],
      ['a delete with an empty where', (b) => b.deleteWhere({}), /where is empty/],
      ['a delete with no where', (b) => b.deleteWhere(), /where is empty/],
      ['an update with no branch', (b) => b.updateWhere([], { stock: 1 }), /where is empty/],
      ['an empty branch', (b) => b.deleteWhere([{ id: 1 }, {}]), /branch .* is empty/],
      ['an empty relation', (b) => b.deleteWhere({ author: {} }), /branch .* is empty/],
      ['an update with no change', (b) => b.updateWhere({ id: 1 }, { stock: undefined }), /nothing to set/],
      ['an update with no key', (b) => b.update({ stock: 1 }), /Book.id is needed/],
      ['an unknown property in a write', (b) => b.insert({ ...row, stok: 1 }), /no property "stok"/],
      ['__proto__ in a write', (b) => b.insert(JSON.parse('{"__proto__":{"id":6}}')), /no property "__proto__"/],
      ['SQL as a value', (b) => b.update({ id: 1, title: () => 'genre' }), /got a function/],
      ['an operator as a value', (b) => b.update({ id: 1, stock: MoreThan(1) }), /find operator/],
      ['a list for one entity', (b) => b.insert([row]), /not an array/],
      ['one entity for a list', (b) => b.insertMany(row), /array of entities/],
      ['a hole in a list', (b) => b.insertMany([row, null]), /not null/],
      ['a key that differs from its relation', (b) => b.insert({ ...row, author: { id: 2 } }), /two different/],
      ['a related entity that is not stored', (b) => b.insert({ id: 6, author: { name: 'N' } }), /do not cascade/],
      ['rows of another table', () => authors.insert({ name: 'N', books: [row] }), /Author.books .* do not cascade/],
      ['an unknown sort', (b) => b.find({}, { sort: 'id; drop table book' }), /Sort by: id, authorId, title/],
      ['an unknown sort of a page', (b) => b.findPage({}, { sort: 'author' }), /Sort by: id, authorId, title/],
      ['a negative limit', (b) => b.find({}, { limit: -1 }), /whole number/],
      ['an unknown option', (b) => b.find({}, { take: 1 }), /no option "take"/],
      ['a flag that is no boolean', (b) => b.deleteById(1, { hard: 'false' }), /true or false/],
      ['withDeleted in a request', (b) => b.findPage({}, { withDeleted: true }), /third argument/],
      ['a bad where of a stream', (b) => all(b.stream({ id: undefined })), /BookResource.stream: Book.id/],
    ];

    it.each(cases)('%s', async (_, call, message) => {
      let error: unknown;
      expect(await app.sqlOf(() => call(books).catch((thrown) => (error = thrown)))).toEqual([]);
      expect(error).toBeInstanceOf(InvalidArgumentError);
      expect((error as Error).message).toMatch(message);
    });

    it('but not a where nested 100 deep', async () => {
      expect(ids(await books.find({ id: nest(100, (x) => Not(x), 1) }))).toEqual([1]);
    });
  });
});
