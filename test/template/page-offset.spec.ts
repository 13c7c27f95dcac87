import { expect, it } from '@jest/globals';
import { ArteryResource, InvalidArgumentError, PageRequestPipe, SelectPage, SelectScroll, sql } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';
import { useWarnings } from '../support/warnings.js';

type Read = (...args: any[]) => Promise<any>;

@ArteryResource()
class Books {
  @SelectPage('select id from book order by id') all!: Read;
  @SelectScroll('select id from book', { key: 'id' }) feed!: Read;
  @SelectPage('select id from book where id > :offset and id <= :limit order by id') named!: Read;
  @SelectPage((f: any) => sql`select id from book where id > ${f.offset} and id <= ${f.limit} order by id`)
  built!: Read;
  @SelectPage((offset: number) => sql`select id from book where id > ${offset} order by id`) positional!: Read;
  @SelectPage((f: any) => sql`select id from book where id >= ${f.least()} order by id`) other!: Read;
}

class Filter {
  readonly #least = 2;
  size = 2;
  offset = 1;
  least() {
    return this.#least;
  }
}

describeEachDatabase('the offset of a page request', (target) => {
  const library = useLibrary(target, { resources: [Books] });
  const books = () => library.get(Books);
  const warnings = useWarnings();

  it.each([
    [{ size: 1, offset: 1 }, [2], { page: 2, hasNext: true }],
    [{ size: 2, offset: 3 }, [4, 5], { page: 2, hasNext: false }],
    [{ offset: 4 }, [5], { page: 1, hasNext: false }],
    [{ size: 2, offset: 0 }, [1, 2], { page: 1, hasNext: true }],
    [{ size: 2, offset: null }, [1, 2], { page: 1, hasNext: true }],
    [{ size: 20, offset: 7 }, [], { page: 1, hasNext: false }],
  ])('skips rows: %j', async (request, expected, rest) => {
    const page = await books().all(request);
    expect([ids(page.items), warnings]).toEqual([expected, []]);
    expect(page).toMatchObject({ ...rest, total: 5 });
  });

  it.each([-1, 1.5, '1', NaN, Number.MAX_SAFE_INTEGER])('cannot be %p', async (offset) => {
    const error = await books()
      .all({ offset })
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(/`offset` (must be a whole number|is past any row)/);
  });

  it.each<[keyof Books, object, string]>([
    ['all', { page: 1, offset: 3 }, 'Books.all ignores `offset` in a request that has a `page`. Pass one of them.'],
    ['all', { skip: 3 }, 'Books.all ignores `skip` in a page request. Use `offset`.'],
    ['all', { take: 3 }, 'Books.all ignores `take` in a page request. Use `size`.'],
    ['all', { limit: 3 }, 'Books.all ignores `limit` in a page request. Use `size`.'],
    ['all', { order: { id: 'DESC' } }, "Books.all ignores `order` in a page request. Use `sort`, as in 'name,-id'."],
    ['feed', { offset: 3 }, 'Books.feed ignores `offset` in a scroll request. Use `after`.'],
  ])('warns once of what %s ignores in %j', async (member, request, warning) => {
    for (const size of [1, 2]) expect(ids((await books()[member]({ size, ...request })).items)[0]).toBe(1);
    expect(warnings).toEqual([warning]);
  });

  it("refuses a request that is wholly another library's", async () => {
    await expect(books().all({ offset: 1, limit: 2 })).rejects.toThrow('no `limit`. Use `page` or `offset`, `size`');
    await expect(books().feed({ offset: 1 })).rejects.toThrow('no `offset`. Use `after`');
  });

  it('is left to a statement that reads it as its argument', async () => {
    const filter = { offset: 1, limit: 4, size: 2 };
    expect(ids((await books().named(filter, filter)).items)).toEqual([2, 3]);
    expect(ids((await books().built(filter, filter)).items)).toEqual([2, 3]);
    expect(ids((await books().positional(1, { offset: 1, size: 2 })).items)).toEqual([2, 3]);
    expect(warnings).toEqual([]);
  });

  it('applies where the statement reads other properties of the same object', async () => {
    const filter = new Filter();
    expect(ids((await books().other(filter, filter)).items)).toEqual([3, 4]);
  });
});

it('PageRequestPipe ignores offset, skip, take and limit', () => {
  expect(new PageRequestPipe().transform({ size: '2', offset: '1', skip: '1', take: '1', limit: '1' })).toEqual({
    size: 2,
  });
});
