import { expect, it } from '@jest/globals';
import { ArteryResource, InvalidArgumentError, SelectPage, SelectScroll, sql } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

type Paged = (...args: any[]) => Promise<any>;

const WITH_BOOKS = `select a.id, a.name, b.id as "books[].id" from author a left join book b on b.author_id = a.id`;
const sortable = ['id', 'title', 'genre', 'stock'];

@ArteryResource()
class Books {
  @SelectPage('select * from book order by id desc', { sortable, key: 'id' }) all!: Paged;
  @SelectPage('select distinct genre from book') genres!: Paged;
  @SelectPage('select author_id, count(*) as books from book group by author_id', { sortable: ['books'] })
  counts!: Paged;
  @SelectPage('with rich as (select * from book where stock > :least) select id from rich order by id') rich!: Paged;
  @SelectPage('select id from book order by id; ') semicolon!: Paged;
  @SelectPage('select id from book order by id -- the end') comment!: Paged;
  @SelectPage('select id from book order by id desc limit 3') top!: Paged;
  @SelectPage('select id from book where id < 2 union select id from author order by id desc') union!: Paged;
  @SelectPage('select id from book where genre = :genre and stock = :stock', { args: ['genre', 'stock'] }) like!: Paged;
  @SelectPage(() => sql`select id from book`) bare!: Paged;
  @SelectPage((filter: any = {}) => sql`select id from book ${sql.where(sql.optional`stock = ${filter.stock}`)}`)
  filtered!: Paged;
  @SelectPage((low: number, high: number) => sql`select id from book where id between ${low} and ${high}`)
  between!: Paged;
  @SelectPage(`${WITH_BOOKS} order by a.id, b.id desc`, { sortable: ['name'] }) authors!: Paged;
  @SelectPage(`${WITH_BOOKS} order by coalesce(b.stock, 9), b.id`) byStock!: Paged;
  @SelectScroll('select * from book', { sortable, key: 'id' }) scroll!: Paged;
  @SelectScroll(`${WITH_BOOKS} order by b.id desc`, { sortable: ['name'] }) scrollAuthors!: Paged;
}

describeEachDatabase('paging', (target) => {
  const library = useLibrary(target, { resources: [Books], artery: { maxPageSize: 50 } });
  const books = () => library.get(Books);
  const tree = ({ items }: any) => items.map((author: any) => [author.name, ids(author.books)]);

  it("keeps the statement's order, until a sort replaces it", async () => {
    const page = await books().all({ page: 2, size: 2 });
    expect({ ...page, items: ids(page.items) }).toEqual({
      items: [3, 2],
      page: 2,
      size: 2,
      hasNext: true,
      total: 5,
      pageCount: 3,
    });
    expect(ids((await books().all({ sort: '-stock,id' })).items)).toEqual([2, 3, 4, 5, 1]);
    expect(ids((await books().all({ sort: ['stock', '-id'] })).items)).toEqual([1, 5, 4, 3, 2]);
  });

  it.each<[keyof Books, unknown[], number[], number]>([
    ['rich', [2], [2, 3], 3],
    ['semicolon', [], [1, 2], 5],
    ['comment', [], [1, 2], 5],
    ['top', [], [5, 4], 3],
    ['union', [], [3, 2], 3],
    ['like', ['crime', 5], [3, 4], 2],
    ['bare', [], [1, 2], 5],
    ['filtered', [{ stock: 5 }], [2, 3], 3],
    ['between', [3, 5], [3, 4], 3],
  ])('pages and counts %s', async (member, args, expected, total) => {
    const page = await books()[member](...args, { size: 2 });
    expect([ids(page.items), page.total]).toEqual([expected, total]);
  });

  it('counts distinct and grouped rows as the statement gives them', async () => {
    expect((await books().genres({ size: 1 })).total).toBe(3);
    expect(await books().counts({ size: 1, sort: 'books' })).toMatchObject({
      total: 2,
      items: [{ authorId: 2, books: 2 }],
    });
  });

  it.each([
    [{}, 1, { total: 5, pageCount: 1, hasNext: false, size: 20 }],
    [{ size: 5 }, 1, { total: 5, hasNext: false }],
    [{ size: 2, page: 3 }, 1, { total: 5, hasNext: false }],
    [{ size: 2, page: 9 }, 2, { total: 5, items: [], pageCount: 3 }],
    [{ size: 2, count: false }, 1, { total: null, pageCount: null, hasNext: true }],
  ])('answers %j with %i statement(s)', async (request, statements, expected) => {
    const sent = await captureSql(library.app, async () => expect(await books().all(request)).toMatchObject(expected));
    expect(sent).toHaveLength(statements);
  });

  it("counts parents, whose children keep the statement's order", async () => {
    const first = await books().authors({ size: 2 });
    expect([tree(first), first.total]).toEqual([
      [
        ['Ann', [3, 2, 1]],
        ['Bob', [5, 4]],
      ],
      3,
    ]);
    expect(tree(await books().authors({ size: 2, page: 2 }))).toEqual([['Cy', []]]);
    expect(tree(await books().authors({ size: 2, sort: '-name' }))).toEqual([
      ['Cy', []],
      ['Bob', [5, 4]],
    ]);
  });

  it('gives a parent whole, although its rows lie apart', async () => {
    expect(tree(await books().byStock({ size: 1 }))).toEqual([['Ann', [1, 2, 3]]]);
    expect(tree(await books().byStock({ size: 1, page: 2 }))).toEqual([['Bob', [5, 4]]]);
  });

  it('scrolls parents', async () => {
    const first = await books().scrollAuthors({ size: 2, sort: '-name' });
    const second = await books().scrollAuthors({ size: 2, sort: '-name', after: first.next });
    expect([tree(first), tree(second), second.next]).toEqual([
      [
        ['Cy', []],
        ['Bob', [5, 4]],
      ],
      [['Ann', [3, 2, 1]]],
      null,
    ]);
  });

  it.each<[keyof Books, unknown, RegExp]>([
    ...[0, -1, 1.5, NaN, '2'].flatMap((bad): any[] => [
      ['all', { page: bad }, /`page` must be a positive whole number/],
      ['scroll', { size: bad }, /`size` must be a positive whole number/],
    ]),
    ['all', { size: 51 }, /at most 50/],
    ['all', { page: Number.MAX_SAFE_INTEGER }, /past any row/],
    ['all', { sort: 'authorId' }, /Cannot sort by "authorId". Sort by: id, title, genre, stock/],
    ['scroll', { sort: 'id; drop table book' }, /Cannot sort by/],
    ['all', { sort: { id: 'asc' } }, /`sort` must be text/],
    ['genres', { sort: 'genre' }, /no property in its option sortable/],
    ['all', { count: 'no' }, /true or false/],
    ['all', { after: 'x' }, /belongs to a scroll/],
    ['scroll', { page: 2 }, /no `page`/],
    ['scroll', { after: 'nonsense' }, /not a cursor/],
    ['all', 2, /must be an object/],
  ])('refuses %s(%j) before any SQL', async (member, request, message) => {
    let error: any;
    const read = books()[member];
    const sent = await captureSql(library.app, async () => (error = await read(request).catch((thrown) => thrown)));
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(message);
    expect(sent).toEqual([]);
  });

  it('refuses a cursor with any character altered, and one of another sort', async () => {
    const { next } = await books().scroll({ size: 2, sort: 'title' });
    for (let at = 0; at < next.length; at++) {
      const after = next.slice(0, at) + (next[at] === 'A' ? 'B' : 'A') + next.slice(at + 1);
      await expect(books().scroll({ sort: 'title', after })).rejects.toThrow(/was altered/);
    }
    await expect(books().scroll({ sort: '-title', after: next })).rejects.toThrow(/another sort/);
  });

  it('reads a cursor of format 1', async () => {
    const after = 'WzEsIi1zdG9jayxpZCIsWyI1IiwiMyJdXQ3w0MEnRwHS-0';
    expect(ids((await books().scroll({ sort: '-stock', after })).items)).toEqual([4, 5, 1]);
  });

  it('refuses to scroll with no key, or by one that repeats', async () => {
    const genres = sql`select genre from book`;
    await expect(library.queries.scroll(genres)).rejects.toThrow(/needs a key/);
    await expect(library.queries.scroll(genres, {}, { key: 'genre' })).rejects.toThrow(/same key/);
  });

  it('scrolls by values that a number or a Date could not hold', async () => {
    const types = { postgres: 'timestamp', mysql: 'datetime(6)', mariadb: 'datetime(6)', sqlite: 'text' };
    await library.outside(`create table fine (id bigint primary key, at ${types[target.kind]})`);
    const keys = ['9007199254740993', '9007199254740992', '9007199254740994'];
    for (const [at, id] of keys.entries())
      await library.outside(`insert into fine values (${id}, '2024-01-01 00:00:00.00000${at + 1}')`);
    for (const [sort, expected] of [
      ['at', keys],
      ['', keys.toSorted()],
    ] as const) {
      const seen: unknown[] = [];
      let after: string | null = null;
      do {
        const step: any = await library.queries.scroll(
          sql`select * from fine`,
          { size: 1, sort, after },
          { key: 'id', sortable: ['at'], bigint: 'string' },
        );
        seen.push(...ids(step.items));
        after = step.next;
      } while (after && seen.length < 9);
      expect(seen).toEqual(expected);
    }
  });
});
