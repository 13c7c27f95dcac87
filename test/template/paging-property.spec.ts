import { expect, it } from '@jest/globals';
import fc from 'fast-check';
import { sql, type Sql, type TemplateOptions } from 'nestjs-artery';
import { describeEachDatabase } from '../support/index.js';
import { ids, useLibrary } from '../support/library.fixture.js';

const sortable = ['a', 'b', 'c'];
const cells = fc.record({
  a: fc.constantFrom(null, 1, 2),
  b: fc.constantFrom(null, 'x', 'y', 'z'),
  c: fc.constantFrom(null, -0.5, 0.1, 0.30000000000000004),
});
const sorts = fc
  .shuffledSubarray(sortable)
  .chain((names) => fc.tuple(...names.map((name) => fc.constantFrom(name, `-${name}`))));

describeEachDatabase('reading every page and every step', (target) => {
  const library = useLibrary(target, {
    setup: ['create table item (id int primary key, a int, b varchar(5), c double precision)'],
  });

  async function fill(rows: object[]) {
    await library.updates.execute(sql`delete from item`);
    if (rows.length > 0) await library.updates.execute(sql`insert into item ${sql.values(rows)}`);
  }

  async function readAll(how: 'page' | 'scroll', statement: Sql, request: object, options: TemplateOptions) {
    const seen: any[] = [];
    for (let next: any = {}, steps = 0; next && steps < 100; steps++) {
      const step: any = await library.queries[how](statement, { ...request, ...next }, options);
      seen.push(...step.items);
      next = step.hasNext ? { page: step.page + 1 } : step.next && { after: step.next };
    }
    return seen;
  }

  function sorted(rows: any[], sort: string[]) {
    const nulls = target.kind === 'postgres' ? 1 : -1;
    const compare = (x: any, y: any) => (x === y ? 0 : x === null ? nulls : y === null ? -nulls : x < y ? -1 : 1);
    const by = (term: string, x: any, y: any) => compare(x[term.at(-1)!], y[term.at(-1)!]) * (term.length > 1 ? -1 : 1);
    return rows.toSorted((x, y) => sort.map((term) => by(term, x, y)).find(Boolean) ?? x.id - y.id);
  }

  it('gives each row once and in order, over ties, NULLs and mixed directions', () =>
    fc.assert(
      fc.asyncProperty(
        fc.array(cells, { maxLength: 25, size: 'max' }),
        sorts,
        fc.integer({ min: 1, max: 7 }),
        async (given, sort, size) => {
          const rows = given.map((row, at) => ({ id: (at * 7) % 29, ...row }));
          await fill(rows);
          const expected = sorted(rows, sort);
          const nested = sql`select item.*, author.id as "authors[].id" from item, author order by author.id`;
          for (const how of ['page', 'scroll'] as const) {
            expect(await readAll(how, sql`select * from item`, { size, sort }, { sortable, key: 'id' })).toEqual(
              expected,
            );
            if (how === 'page' && sort.length === 0) continue;
            const parents = await readAll(how, nested, { size, sort }, { sortable, key: 'id' });
            expect(parents).toEqual(expected.map((row) => ({ ...row, authors: [{ id: 1 }, { id: 2 }, { id: 3 }] })));
          }
        },
      ),
      { seed: 631, numRuns: 30 },
    ));

  it.each<[string, Sql, object, TemplateOptions]>([
    ['a sort and a key', sql`select * from item`, { sort: 'a' }, { sortable, key: 'id' }],
    ['a sort and no key', sql`select * from item`, { sort: 'a' }, { sortable }],
    ['an order of its own', sql`select * from item order by a`, {}, {}],
  ])('gives each of 100 tied rows once, with %s', async (_, statement, request, options) => {
    const all = Array.from({ length: 100 }, (_, id) => id);
    await fill(all.map((id) => ({ id: (id * 37) % 100, a: 1 })));
    expect(ids(await readAll('page', statement, { ...request, size: 7 }, options))).toEqual(all);
  });
});
