import { beforeEach, describe, expect, it } from '@jest/globals';
import { DatabaseError, type PageRequest, QueryTemplate, sql } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { postgres } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';
import { useRoundTripRelay } from '../support/round-trips.js';

// PostgreSQL cannot leave a volatile function out of the count, and current_query() tells it from the page.
const setup = [
  'create table item (id int primary key, kind text not null)',
  "insert into item select n, case when n <= 7 then 'many' else 'few' end from generate_series(1, 9) n",
  `create function probe(action text) returns boolean language plpgsql as $$ begin
     if current_query() like 'select count(*)%' and action = 'fail' then raise 'the count failed'; end if;
     if current_query() like 'select count(*)%' and action = 'hang' then perform pg_sleep(60); end if;
     return true;
   end $$`,
];

describe.each([
  ['by default', {}],
  ['with prepare: false', { prepare: false }],
  ["with prepare: 'always' and pipeline: true", { prepare: 'always' as const, pipeline: true }],
])('a page with its total on PostgreSQL, %s,', (_, artery) => {
  const relay = useRoundTripRelay(postgres);
  const app = useNoteApp(() => ({ artery, setup, typeorm: { poolSize: 1, port: relay.port } }));
  const page = (kind: string, action = 'pass', request: PageRequest = {}, timeoutMs?: number) =>
    app
      .get(QueryTemplate)
      .page(
        sql`select id from item where kind = ${kind} and probe(${action}) order by id`,
        { size: 3, ...request },
        { key: 'id', timeoutMs },
      );
  const full = { items: [{ id: 1 }, { id: 2 }, { id: 3 }], total: 7, pageCount: 3 };
  const short = { items: [{ id: 8 }, { id: 9 }], total: 2, pageCount: 1 };
  const readFull = async () => expect(await page('many')).toMatchObject(full);
  const reported = async (work: () => Promise<unknown>) =>
    (await captureSql(app, work)).map(({ sql: text }) => (text.startsWith('select count') ? 'count' : 'page'));

  beforeEach(readFull);

  it('takes one round trip once the statement has given a full page', async () => {
    for (let run = 0; run < 4; run++) expect(await relay.count(readFull)).toBe(1);
    expect(await relay.count(async () => expect((await page('many', 'pass', { page: 9 })).total).toBe(7))).toBe(1);
  });

  it('shares that round trip with BEGIN', async () => {
    expect(await relay.count(() => app.run(readFull, { readOnly: true }))).toBe(2);
  });

  it('gives each of several pages in one transaction its own total', async () => {
    const pages = await app.run(() => Promise.all([page('many'), page('few'), page('many')]));

    expect(pages).toMatchObject([full, short, full]);
  });

  it('reports the count only when it was needed', async () => {
    expect(await reported(readFull)).toEqual(['page', 'count']);
    expect(await reported(async () => expect(await page('few')).toMatchObject(short))).toEqual(['page']);
  });

  it('does not fail for a needless count that fails', async () => {
    expect(await reported(async () => expect(await page('few', 'fail')).toMatchObject(short))).toEqual(['page']);
    // The count that failed goes on its own again, until it has worked.
    expect([await relay.count(readFull), await relay.count(readFull)]).toEqual([2, 1]);
  });

  it('does not fail for a needless count that runs out of time', async () => {
    expect(await page('few', 'hang', {}, 1000)).toMatchObject(short);
  });

  it('keeps its transaction alive when a needless count fails', async () => {
    await app.run(async () => {
      await app.notes.add('before');
      expect(await page('few', 'fail')).toMatchObject(short);
      await app.notes.add('after');
    });

    expect(await app.stored()).toEqual(['after', 'before']);
  });

  it('fails with a count that it needs', async () => {
    await expect(page('many', 'fail')).rejects.toThrow('the count failed');
    await readFull();
    await expect(app.run(() => page('many', 'fail'))).rejects.toBeInstanceOf(DatabaseError);
  });

  it('sends no count for count: false, or before a statement has given a full page', async () => {
    await app.outside('create sequence counts');
    const counting = sql`select id from item
      where case when current_query() like 'select count(*)%' then nextval('counts') > 0 else true end`;
    const read = (request: PageRequest) => app.get(QueryTemplate).page(counting, request, { key: 'id' });
    const countedRows = async () => Number((await app.outside("select nextval('counts') - 1 as n"))[0].n);

    await read({ size: 20 });
    await read({ size: 20 });
    await read({ size: 3 });
    await read({ size: 3, count: false });

    expect(await countedRows()).toBe(9);
  });
});
