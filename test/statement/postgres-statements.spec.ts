import { describe, expect, it } from '@jest/globals';
import { ArteryResource, DefinitionError, Insert, MappingError, SelectOne, SelectValue, sql } from 'nestjs-artery';
import { postgres } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

type Call = (argument?: any) => Promise<any>;

@ArteryResource()
class Probes {
  @SelectValue('select :n::int + 1') plusOne!: Call;
  @SelectOne(`select 'at :x' as "a:b", :id::int as id`) quoted!: Call;
  @SelectOne('select $q$a := :b$q$ as body, make_interval(days := :d)::text as days') dollars!: Call;
  @SelectValue(`select '{"a":1}'::jsonb ? :k`) hasKey!: Call;
  @SelectValue(`select (array[1, 2, 3])[:low : :high]`) slice!: Call;
  @SelectValue(`select left(title, :n) from book where id < 3 group by left(title, :n)`) initial!: Call;
  @Insert('insert into doc (body, tags) values (:body, :tags) returning body, tags', { returning: 'one' }) store!: Call;
}

describe('statements on PostgreSQL', () => {
  const library = useLibrary(postgres, { resources: [Probes], setup: ['create table doc (body jsonb, tags text[])'] });
  const probes = () => library.get(Probes);

  it('tell casts, quotes and operators from names', async () => {
    expect(await probes().plusOne('4')).toBe(5);
    expect(await probes().quoted(7)).toEqual({ 'a:b': 'at :x', id: 7 });
    expect(await probes().dollars(2)).toEqual({ body: 'a := :b', days: '2 days' });
    expect(await probes().hasKey('a')).toBe(true);
    expect(await probes().slice({ low: 2, high: 3 })).toEqual([2, 3]);
  });

  it('bind a repeated name once', async () => {
    expect(await probes().initial(1)).toBe('a');
  });

  it.each([[['a', 'b']], [[]]])('store %j in jsonb and text[] unchanged', async (list) => {
    expect(await probes().store({ body: list, tags: list })).toEqual({ body: list, tags: list });
  });

  it('store an object as JSON', async () => {
    expect((await probes().store({ body: { a: [1, { b: null }] }, tags: null })).body).toEqual({ a: [1, { b: null }] });
  });

  it('lose no digit', async () => {
    const big = sql`select 9007199254740993::bigint`;
    await expect(library.queries.value(big)).rejects.toThrow(MappingError);
    expect(await library.queries.value(big, { bigint: 'string' })).toBe('9007199254740993');
    expect(await library.queries.value(big, { bigint: 'bigint' })).toBe(9007199254740993n);
    expect(await library.queries.value(sql`select array[1, null]::bigint[]`)).toEqual([1, null]);
    expect(await library.queries.value(sql`select ${'12345678901234567.89'}::numeric`)).toBe('12345678901234567.89');
  });

  it('refuse an alias that the server would cut', async () => {
    const alias = sql.unsafe(`"${'a'.repeat(64)}"`);
    await expect(library.queries.one(sql`select 1 as ${alias}`)).rejects.toThrow(DefinitionError);
    await expect(library.queries.one(sql`select 1 as ${sql.id('é'.repeat(32))}`)).rejects.toThrow(/63 bytes/);
  });
});
