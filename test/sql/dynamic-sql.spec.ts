import { describe, expect, it } from '@jest/globals';
import { ArteryResource, DefinitionError, InvalidArgumentError, Select, sql, Update, type Sql } from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

const matching = (filter: any) =>
  sql.where(
    sql.optional`stock = ${filter.stock}`,
    sql.optional`(stock > 0) = ${filter.inStock}`,
    sql.optional`title = ${filter.title}`,
    sql.optional`title like ${sql.contains(filter.text)}`,
    sql.optional`id in (${filter.ids})`,
  );

@ArteryResource()
class Books {
  @Select((filter: any) => sql`select id from book ${matching(filter)} order by id`)
  search!: (filter: any) => Promise<any[]>;

  @Update((filter: any, changes: any) => sql`update book ${sql.set(changes)} ${matching(filter)}`)
  change!: (filter: any, changes: any) => Promise<number>;

  @Update((filter: any) => sql`update book set stock = 1 ${matching(filter)}`, { allRows: true })
  reset!: (filter: any) => Promise<number>;
}

describeEachDatabase('dynamic SQL', (target) => {
  const library = useLibrary(target, { resources: [Books] });
  const books = () => library.get(Books);
  const where = async (condition: Sql) =>
    ids(await library.queries.rows(sql`select id from book where ${condition} order by id`));

  it.each([
    [{}, [1, 2, 3, 4, 5]],
    [{ stock: 0 }, [1]],
    [{ inStock: false }, [1]],
    [{ title: '' }, []],
    [{ stock: null }, []],
    [{ ids: [] }, []],
    [{ text: 'a_b' }, [1]],
    [{ text: '50%' }, [3]],
    [{ text: '\\' }, []],
    [{ text: '0', stock: 5, ids: [1, 4] }, [4]],
  ])('applies the filter %j', async (filter, expected) => {
    expect(ids(await books().search(filter))).toEqual(expected);
  });

  it('escapes prefixes and suffixes, also inside a function', async () => {
    expect(await where(sql`title like ${sql.startsWith('a_')}`)).toEqual([1]);
    expect(await where(sql`lower(title) like lower(${sql.endsWith('%')})`)).toEqual([3]);
  });

  it('brackets the parts of and and or', async () => {
    expect(await where(sql.and(sql`id = 1 or id = 4`, false, null, sql`author_id = 2`))).toEqual([4]);
    expect(await where(sql`not ${sql.or(sql`id = 1`, undefined, sql`id > 2 -- a comment`)}`)).toEqual([2]);
  });

  it('sets 0, an empty text and null, and skips undefined', () =>
    withRollback(library.app, async () => {
      expect(await books().change({ ids: [2] }, { stock: 0, title: '', genre: null, author_id: undefined })).toBe(1);
      const row = await library.queries.one(sql`select * from ${sql.id('book')} where id = 2`);
      expect(row).toEqual({ id: 2, authorId: 1, title: '', genre: null, stock: 0 });
    }));

  it('inserts rows given as objects', () =>
    withRollback(library.app, async () => {
      const rows = sql.values([{ name: 'Di' }, { name: 'Ed' }]);
      expect(await library.updates.execute(sql`insert into author ${rows}`)).toBe(2);
    }));

  it('refuses a write whose where came out empty, unless allRows is set', async () => {
    const sent = await captureSql(library.app, () =>
      expect(books().change({}, { stock: 9 })).rejects.toThrow(/allRows/),
    );
    expect(sent).toEqual([]);
    await withRollback(library.app, async () => expect(await books().reset({})).toBe(5));
  });

  it.each<[string, Sql, RegExp]>([
    ['its only filter was dropped', sql`delete from book ${sql.optional`where stock = ${undefined}`}`, /no WHERE/],
    ['its alternatives are none', sql`delete from book ${sql.where(sql`stock = 5`, sql.or(...[]))}`, /empty list/],
    ['they are none further in', sql`delete from book ${sql.where(sql`stock = 5`, sql.and(sql.or()))}`, /empty list/],
  ])('refuses a write when %s', async (_, write, message) => {
    await expect(library.updates.execute(write)).rejects.toThrow(message);
    expect(await library.queries.value(sql`select count(*) from book`)).toBe(5);
  });

  it('lets a write drop a part while another filter stands', () =>
    withRollback(library.app, async () => {
      const optional = sql.optional`and genre = ${undefined}`;
      expect(await library.updates.execute(sql`delete from book where stock = 5 ${optional}`)).toBe(3);
    }));

  it('sorts by a name, and refuses to sort by a bound value', async () => {
    const by = (column: unknown) => library.queries.rows(sql`select id from book order by ${column} desc`);
    expect(ids(await by(sql.id('id')))).toEqual([5, 4, 3, 2, 1]);
    await expect(by('id')).rejects.toThrow(/sorts nothing/);
  });

  it('takes nothing parsed from JSON for a fragment', async () => {
    const forged = JSON.parse(JSON.stringify(sql`title or 1 = 1`));
    await expect(books().search({ title: forged })).rejects.toThrow(InvalidArgumentError);
    await expect(library.queries.rows(forged)).rejects.toThrow(/not a fragment/);
    await expect(library.queries.rows('select 1' as any)).rejects.toThrow(/not a fragment/);
  });

  it('refuses a value inside quotes, and more values than the database takes', async () => {
    await expect(where(sql`title like '%${'a'}%'`)).rejects.toThrow(DefinitionError);
    const many = sql.join(Array.from({ length: 66_000 }, (_, index) => index));
    await expect(where(sql`id in (${many})`)).rejects.toThrow(/binds 66000 values/);
  });
});

describe('the sql tag', () => {
  it.each<[string, () => unknown, RegExp]>([
    ['undefined', () => sql`a = ${undefined}`, /after "a =" is undefined/],
    ['0 as a condition', () => sql.where(0 as any), /filter would be lost/],
    ['an empty text as a condition', () => sql.or('' as any), /filter would be lost/],
    ['text as a condition', () => sql.and('1 = 1' as any), /not a fragment/],
    ['a call with text', () => (sql as any)('select 1'), /template tag/],
    ['a set with nothing to set', () => sql.set({ a: undefined }), /nothing to set/],
    ['rows of different widths', () => sql.values([[1], [1, 2]]), /Row 2/],
    ['SQL as a separator', () => sql.join([1, 2], '; drop'), /separator/],
    ['an empty name', () => sql.id(''), /not empty/],
    ['nesting 101 deep', () => Array.from({ length: 101 }).reduce((inner) => sql`(${inner})`, sql`1`), /100 deep/],
  ])('refuses %s', (_, build, message) => {
    expect(build).toThrow(InvalidArgumentError);
    expect(build).toThrow(message);
  });
});
