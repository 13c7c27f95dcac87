import { expect, it } from '@jest/globals';
import { ArteryResource, InvalidArgumentError, Select, sql, type Sql } from 'nestjs-artery';
import { describeEachDatabase, describeOn, mariadb, mysql, sqlite } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

@ArteryResource()
class Books {
  @Select('select id from book where id in :ids and id not in:others order by id')
  among!: (lists: { ids: number[]; others: number[] }) => Promise<{ id: number }[]>;
}

describeEachDatabase('a value and the SQL around it', (target) => {
  const library = useLibrary(target, { resources: [Books] });
  const select = async (rest: Sql) => ids(await library.queries.rows(sql`select id from book ${rest}`));

  it('takes a list after an in with no brackets', async () => {
    expect(ids(await library.get(Books).among({ ids: [1, 2, 4], others: [2] }))).toEqual([1, 4]);
    expect(await select(sql`where id in ${[]}`)).toEqual([]);
  });

  if (target.kind !== 'sqlite') {
    it('leaves the in of position() alone', async () => {
      expect(await library.queries.value(sql`select position('b' in ${'abc'}) + position('c' in (${'abc'}))`)).toBe(5);
    });
  }

  it.each([
    ['a name', sql`${false} order by id`],
    ['a number', sql`where id = 1 ${false}`],
    ['a value', sql`where id = ${1} ${false}`],
    ['a bracket', sql`where (id = 1) ${false}`],
    ['a keyword', sql`where ${false} id = 1`],
  ])('says how to leave a part out, when false follows %s', async (_, rest) => {
    await expect(select(rest)).rejects.toThrow('condition ? sql`...` : sql``');
  });

  it.each([null, 0, ''])('says so too when the condition was %j', async (condition) => {
    await expect(select(sql`where id = 1 ${condition} order by id`)).rejects.toThrow('condition ? sql`...` : sql``');
  });

  it('refuses an array or an object in arithmetic', async () => {
    for (const rest of [sql`where id + ${[1]} = 1`, sql`order by ${{ by: 2 }} * id`]) {
      await expect(select(rest)).rejects.toThrow(InvalidArgumentError);
    }
  });

  it('binds false where a value belongs', async () => {
    expect(await select(sql`where ${false} or not ${false} and (id > 1) = ${false}`)).toEqual([1]);
  });

  it('groups by an expression with a value, or says to group by its alias', async () => {
    const initial = sql`substr(title, 1, ${1})`;
    const grouped = (by: Sql) => library.queries.rows(sql`select ${initial} as initial from book group by ${by}`);
    if (target.kind === 'mariadb' || target.kind === 'sqlite') expect(await grouped(initial)).toHaveLength(3);
    else await expect(grouped(initial)).rejects.toThrow(/group by or order by the alias/);
    expect(await grouped(sql`initial`)).toHaveLength(3);
    if (target.kind === 'mariadb' || target.kind === 'sqlite') return;
    await expect(select(sql`group by genre`)).rejects.not.toThrow(/alias/);
  });

  it('refuses a list that would be bound as one text', async () => {
    for (const condition of [sql`id in (1, ${[2, 3]})`, sql`id between 1 and ${[2]}`, sql`title = lower(${['axb']})`]) {
      await expect(select(sql`where ${condition}`)).rejects.toThrow(InvalidArgumentError);
    }
  });

  it('runs an and or an or of 2,000 parts', async () => {
    const others = Array.from({ length: 2000 }, (_, index) => index + 3);
    expect(await select(sql`where ${sql.or(...others.map((id) => sql`id = ${id}`))} order by id`)).toEqual([3, 4, 5]);
    expect(await select(sql`${sql.where(...others.map((id) => sql`id <> ${id}`))} order by id`)).toEqual([1, 2]);
  });

  it('runs conditions nested as deep as fragments may be', async () => {
    const nested = Array.from({ length: 95 }).reduce<Sql>((inner) => sql.or(inner, sql`id = 0`), sql`id = 2`);
    expect(await select(sql`where ${nested}`)).toEqual([2]);
  });

  it('drops sql.nonEmpty for what a blank form sends, and keeps 0 and false', async () => {
    const where = (condition: Sql) => select(sql`${sql.where(condition)} order by id`);
    const blanks = [undefined, null, '', [], new Set(), sql.join([]), sql.contains('')];
    for (const blank of blanks) expect(await where(sql.nonEmpty`genre like ${blank}`)).toEqual([1, 2, 3, 4, 5]);
    expect(await where(sql.nonEmpty`stock = ${0}`)).toEqual([1]);
    expect(await where(sql.nonEmpty`(stock > 0) = ${false}`)).toEqual([1]);
    expect(await where(sql.nonEmpty`id in (${[2, 3]}) and genre like ${sql.contains('s')}`)).toEqual([2]);
    const unfiltered = sql`delete from book ${sql.where(sql.nonEmpty`title = ${''}`)}`;
    await expect(library.updates.execute(unfiltered)).rejects.toThrow(/allRows/);
  });
});

describeOn([mysql, mariadb], 'a list in a function', (target) => {
  const library = useLibrary(target);
  const select = async (rest: Sql) => ids(await library.queries.rows(sql`select id from book ${rest}`));

  it('is spread in field(), and may be empty', async () => {
    const inOrder = (list: unknown) => select(sql`where id in (${list}) order by field(id, ${list})`);
    expect(await inOrder(3)).toEqual([3]);
    expect(await inOrder([2, 5, 1])).toEqual([2, 5, 1]);
    expect(await inOrder(new Set([4, 3]))).toEqual([4, 3]);
    expect(await inOrder([])).toEqual([]);
  });

  it('is refused, with the fix, where it would be read as text', async () => {
    await expect(select(sql`where find_in_set(id, ${[2, 1]})`)).rejects.toThrow(/write in \(\.\.\.\)/);
    await expect(select(sql`order by greatest(id, ${[2, 1]})`)).rejects.toThrow(/sql\.join/);
    expect(await select(sql`where find_in_set(id, ${'2,1'}) order by id`)).toEqual([1, 2]);
  });
});

describeOn([mysql, mariadb, sqlite], 'a value in a JSON function', (target) => {
  const library = useLibrary(target, {
    setup: [
      'create table flag (id int, doc json)',
      `insert into flag values (1, '{"on": true}'), (2, '{"on": false}')`,
    ],
  });
  const json = async (call: Sql) => JSON.parse(String(await library.queries.value(sql`select cast(${call} as char)`)));
  const matching = async (condition: Sql) =>
    ids(await library.queries.rows(sql`select id from flag where ${condition}`));

  it.each([[true], [false], [[1, 'a']], [{ deep: [true] }], [null], [7], ['true']])('stays %j', async (value) => {
    expect(await json(sql`json_set('{}', ${'$.a'}, ${value}, '$.b', ${value})`)).toEqual({ a: value, b: value });
    expect(await json(sql`JSON_OBJECT('a', ${value}, 'b', json_array(1, ${value}))`)).toEqual({
      a: value,
      b: [1, value],
    });
  });

  it.each([
    [true, 1, 2],
    [false, 2, 1],
  ])('finds the rows that hold %s', async (on, id, other) => {
    const readers = [sql`json_extract(doc, '$.on')`];
    if (target.kind !== 'mariadb') readers.push(sql`flag.doc -> '$.on'`, sql`doc->>'$.on'`);
    if (target.kind !== 'sqlite')
      readers.push(sql`json_unquote(json_extract(doc, '$.on'))`, sql`json_value(doc, '$.on')`);
    for (const reader of readers) {
      expect(await matching(sql`${reader} = ${on}`)).toEqual([id]);
      expect(await matching(sql`${on} <> ${reader}`)).toEqual([other]);
    }
    if (target.kind !== 'sqlite') expect(await matching(sql`json_contains(doc, ${on}, '$.on')`)).toEqual([id]);
    if (target.kind !== 'mysql') return;
    expect(await matching(sql`doc -> '$.on' = cast(${on} as json)`)).toEqual([id]);
    expect(await matching(sql`${on} member of (json_array(doc -> '$.on'))`)).toEqual([id]);
    expect(await matching(sql`json_value(doc, '$.on' returning unsigned) = ${on}`)).toEqual([id]);
  });
});
