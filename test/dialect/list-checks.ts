import { expect } from '@jest/globals';
import { sql, type Sql } from 'nestjs-artery';
import { range } from '../support/collect.js';
import { ids } from '../support/library.fixture.js';
import type { BookApp } from './start-on.js';

/** A column of `sample`, a value that the list holds, one that it lacks, and what fills the rest of it. */
export type ListCase = [name: string, hit: unknown, miss: unknown, filler: (index: number) => unknown];

export const idsOf = async (app: BookApp, statement: Sql) => ids(await app.query.rows(statement));

export async function checkEmptyList(app: BookApp) {
  expect(await idsOf(app, sql`select id from book where genre in (${[]})`)).toEqual([]);
  expect(await idsOf(app, sql`select id from book where genre not in (${[]}) order by id`)).toEqual(range(5));
}

export async function checkLongList(app: BookApp, long: number, [name, hit, miss, filler]: ListCase) {
  const column = sql.id(name);
  await app.update.execute(sql`insert into sample (id, ${column}) values (1, ${hit}), (2, ${miss}), (3, null)`);

  for (const length of [2, long]) {
    const list = [...range(length).map(filler), hit];
    expect(await idsOf(app, sql`select id from sample where ${column} in (${list})`)).toEqual([1]);
    expect(await idsOf(app, sql`select id from sample where ${column} not in (${list})`)).toEqual([2]);
    expect(await idsOf(app, sql`select id from sample where ${column} not in (${[...list, null]})`)).toEqual([]);
  }
}
