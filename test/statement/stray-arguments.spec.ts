import { expect, it } from '@jest/globals';
import { ArteryResource, InvalidArgumentError, Select, SelectPage, SelectValue, sql } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

type Call = (...args: any[]) => Promise<any>;

const from = (least: number) => sql`select id from book where id >= ${least} order by id`;

@ArteryResource()
class Books {
  @SelectValue('select title from book where id = :id') title!: Call;
  @Select("select id from book where title like '%:text%'") inPattern!: Call;
  @Select("select id from book where title = ':title' and id = :id") inQuotes!: Call;
  @Select("select id from book where title = '#{title}'") inBraces!: Call;
  @SelectPage('select id from book where id >= :least order by id') named!: Call;
  @SelectPage((a: number, b: number = Math.max(0, ',)'.length - 2)) => from(a + b)) defaulted!: Call;
  @SelectPage(({ a = 1, b = 0 }: any = {}, /* ) */ c: number[] = [0, 0]) => from(a + b + c[0])) destructured!: Call;
  @SelectPage((...given: any[]) => from(given[0] + given[1])) rest!: Call;
}

describeEachDatabase('an argument that would be ignored', (target) => {
  const library = useLibrary(target, { resources: [Books] });
  const books = () => library.get(Books);
  const request = { page: 2, size: 2 };

  it.each<[keyof Books, unknown[], RegExp]>([
    ['title', [1, 2], /2 arguments, and nothing says which is :id/],
    ['inPattern', ['a'], /text is inside quotes/],
    ['inQuotes', [{ id: 1, title: 'a_b' }], /title is inside quotes/],
    ['inBraces', [{ title: 'a_b' }], /title is inside quotes/],
    ['named', [{ least: 1, ...request }], /Pass the request as the second argument/],
    ['named', [1, { pageNum: 2, pageSize: 2 }], /has no `pageNum`/],
  ])('is refused: %s with %j', async (member, args, message) => {
    const call = books()[member](...args);
    const error = await call.catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toMatch(message);
  });

  it('is no fault in a callback of map, or in a filter that is its own request', async () => {
    expect(await Promise.all([1, 2].map(books().title))).toEqual(['a_b', 'axb']);
    const filter = { least: 2, limit: 9, ...request };
    expect(ids((await books().named(filter, filter)).items)).toEqual([4, 5]);
  });

  it.each<[keyof Books, unknown[], number[]]>([
    ['defaulted', [1, undefined, request], [3, 4]],
    ['defaulted', [1, 1, request], [4, 5]],
    ['defaulted', [1, 3], [4, 5]],
    ['destructured', [{ b: 1 }, undefined, request], [4, 5]],
    ['rest', [1, 1, request], [4, 5]],
  ])('is not the request after default parameters: %s with %j', async (member, args, expected) => {
    expect(ids((await books()[member](...args)).items)).toEqual(expected);
  });
});
