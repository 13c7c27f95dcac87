import { createHash } from 'node:crypto';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import {
  ArteryError,
  ArteryResource,
  CrudResource,
  InvalidArgumentError,
  PageRequestPipe,
  Select,
  SelectPage,
  SelectScroll,
  sql,
  type Sql,
  Update,
} from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import { And, BeforeInsert, Between, Column, Entity, In, LessThan, Like, Not, PrimaryColumn } from 'typeorm';
import { collect } from '../support/collect.js';
import { describeOn, mariadb, mysql, postgres, sqlite } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

type Call = (...args: any[]) => Promise<any>;

@Entity('book')
class Book {
  @PrimaryColumn('int') id!: number;
  @Column('varchar') title!: string;
}

@Entity('doc')
class Doc {
  @PrimaryColumn('int') id!: number;
  @Column('simple-json') body!: unknown;
  /** A listener gets a copy of the value. */
  @BeforeInsert() observe() {}
}

@ArteryResource({ entity: Doc })
class Docs extends CrudResource<Doc> {}

@ArteryResource({ entity: Book })
class Books extends CrudResource<Book> {
  @Select('select * from book where title = :title or id in (:ids)') named!: Call;
  @Select('select * from book where title = :filter.title') byPath!: Call;
  @SelectPage('select * from book', { sortable: ['title'] }) paged!: Call;
  @SelectScroll('select * from book', { sortable: ['title'] }) scrolled!: Call;
  @Update('update book set title = :title where id = 0', { batch: true }) retitle!: Call;
}

const nest = <Inner>(depth: number, wrap: (inner: Inner) => Inner, core: Inner) =>
  Array.from({ length: depth }).reduce<Inner>(wrap, core);
const cyclic = (holder: any) => Object.assign(holder, { 0: holder });
const signed = (content: unknown) => {
  const body = Buffer.from(JSON.stringify(content)).toString('base64url');
  return body + createHash('sha256').update(body).digest('base64url').slice(0, 12);
};

const OVERSIZED: Record<string, unknown> = {
  'an array 100,000 deep': nest<unknown>(100_000, (inner) => [inner], 1),
  'an object 100,000 deep': nest<unknown>(100_000, (inner) => ({ title: inner }), 1),
  'an array that holds itself': cyclic([]),
  'an object that holds itself': cyclic({}),
  'an array that doubles 60 times': nest<unknown>(60, (inner) => [inner, inner], new Array(1000).fill(1)),
  'an array of four billion holes': new Array(2 ** 32 - 1),
};

const ODD: unknown[] = [
  ...[undefined, null, NaN, -Infinity, -0, 2 ** 53, 1e308, 10n ** 40n, true, false, Symbol('odd'), () => 1],
  ...['', '\0', '\0?', '\ud800', "'; --", '__proto__', 'constructor', 'x'.repeat(70_000), '-title', 'title:desc'],
  ...[new Date(NaN), new Date(8.64e15), Buffer.alloc(3), new Float64Array(1), new DataView(new ArrayBuffer(1))],
  ...[new ArrayBuffer(1), new Map([[1, 2]]), new Set([[1]]), /a/, new Error('odd'), Promise.resolve(1), Object(1n)],
  ...[
    Object.create(null),
    JSON.parse('{"__proto__":{"id":1}}'),
    { toString: 1 },
    { length: 1e9 },
    { toJSON: () => 1n },
  ],
  ...[sql`1`, sql.id('id'), sql.contains('%'), sql.or()],
  ...Object.entries(OVERSIZED).flatMap(([name, value]) => (name.includes('doubles') ? [] : [value])),
];

/** The values are made by index, because fast-check would print them. */
const recipe = fc.letrec<{ value: () => any }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.nat(ODD.length - 1).map((index) => () => ODD[index]),
    fc.oneof(fc.integer(), fc.string()).map((value) => () => value),
    fc.array(tie('value'), { maxLength: 2 }).map((items) => () => items.map((item) => item())),
    fc
      .tuple(fc.constantFrom('id', 'title', 'size', 'sort'), tie('value'))
      .map(([name, item]) => () => ({ [name]: item() })),
  ),
})).value;

describeOn([postgres, mysql, mariadb, sqlite], 'hostile input', (target) => {
  const library = useLibrary(target, {
    setup: ['create table doc (id int primary key, body text)'],
    entities: [Book, Doc],
    resources: [Books, Docs],
  });
  const books = () => library.get<any>(Books);
  const rows = (fragment: any, options?: any) => library.queries.rows(fragment, options);

  const CALLS: Record<string, (value: any) => unknown> = {
    'an argument': (value) => books().named(value),
    'a name': (value) => books().named({ title: value, ids: 1 }),
    'a list': (value) => books().named({ title: 'a', ids: value }),
    'a path': (value) => books().byPath({ filter: value }),
    'a batch': (value) => books().retitle(value),
    'a stored value': (value) => books().retitle([{ title: value }]),
    'a selected value': (value) => rows(sql`select ${value} as v`),
    'a limit': (value) => rows(sql`select id from book limit ${value}`),
    'a JSON value': (value) => rows(sql`select ${sql.json(value)} as a, json_array(${value}) as b`),
    'a streamed value': (value) => collect(library.queries.stream(sql`select id from book where id = ${value}`)),
    'a fragment': (value) => rows(value),
    'an option': (value) => rows(sql`select id from book`, { key: value }),
    options: (value) => rows(sql`select id from book`, value),
    'sql.join': (value) => rows(sql`select ${sql.join(value)}`),
    'sql.values': (value) => rows(sql`${sql.values(value)}`),
    'sql.set': (value) => library.updates.execute(sql`update book ${sql.set(value)} where id = 0`),
    'sql.where': (value) => rows(sql`select id from book ${sql.where(value, sql.nonEmpty`id = ${value}`)}`),
    'sql.id': (value) => rows(sql`select ${sql.id(value)} from book`),
    'a page request': (value) => books().paged(value),
    'a page number': (value) => books().paged({ page: value }),
    'a sort': (value) => books().paged({ sort: value }),
    'a scroll size': (value) => books().scrolled({ size: value }),
    'a cursor': (value) => books().scrolled({ after: value }),
    'a query string': (value) => new PageRequestPipe().transform({ sort: value, page: value, after: value }),
    'a JSON column': (value) => library.get(Docs).insert({ id: 1, body: value }),
    'conflict keys': (value) => library.get<any>(Docs).upsert([{ id: 1, body: 1 }], value),
    'a key': (value) => books().findById(value),
    'a where': (value) => books().find(value),
    'a property of a where': (value) => books().count({ title: value }),
    In: (value) => books().find({ id: In(value) }),
    Not: (value) => books().find({ title: Not(Like(value)) }),
    And: (value) => books().find({ id: And(LessThan(value), Between(value, value)) }),
    'the options of a find': (value) => books().find({}, value),
    'an offset': (value) => books().paged({ offset: value }),
    'a select': (value) => books().find({}, { select: value }),
    'a property of a select': (value) => books().findById(1, { select: { title: value } }),
    'a where with skipUndefined': (value) => books().find(value, { skipUndefined: true }),
    'a query that is where and request': (value) => books().findPage(value, value, { skipUndefined: true }),
    sortable: (value) => books().scroll({}, { sort: 'title' }, { sortable: value }),
    relations: (value) => books().find({}, { relations: value }),
    'the sort of a find': (value) => books().find({}, { sort: value }),
  };

  /** Names each call that threw anything but an `ArteryError`. */
  async function untypedFailures(value: unknown, calls = CALLS): Promise<string[]> {
    const failures: string[] = [];
    for (const [name, call] of Object.entries(calls)) {
      try {
        await call(value);
      } catch (error) {
        if (!(error instanceof ArteryError)) failures.push(`${name}: ${(error as Error).stack?.slice(0, 400)}`);
      }
    }
    return failures;
  }

  it('gives a result or an ArteryError for each odd value, in each place', async () => {
    const failures: string[] = [];
    for (const value of ODD) failures.push(...(await untypedFailures(value)));
    expect([...new Set(failures)]).toEqual([]);
    expect(library.heldConnections()).toBe(0);
  });

  it('does so for lists and objects of them', () =>
    fc.assert(
      fc.asyncProperty(recipe, async (make) => expect(await untypedFailures(make())).toEqual([])),
      { seed: 10, numRuns: 20, endOnFailure: true },
    ));

  it('does so for a forged cursor with a right checksum', () => {
    const cell = fc.oneof(fc.jsonValue(), fc.tuple(fc.constantFrom('number', 'bigint', 'bytes'), fc.jsonValue()));
    const scroll = (after: string) => books().scrolled({ sort: 'title', after });
    return fc.assert(
      fc.asyncProperty(fc.oneof(fc.tuple(cell, cell), fc.jsonValue()), async (position) =>
        expect(await untypedFailures(signed([1, 'title,id', position]), { scroll })).toEqual([]),
      ),
      { seed: 10, numRuns: 60 },
    );
  });

  it('does so for any text as SQL', () => {
    const words = `select id from book where in not ( ) ) ( , ' " \` [ ] -- /* */ $$ $1 ? :a ; = -> order by like json_set`;
    const part = fc.oneof(
      fc.constantFrom(...words.split(' ')).map((word) => sql.unsafe(word)),
      fc.constantFrom<unknown>(1, false, [1], 'a'),
    );
    const run = (parts: unknown[]) => library.queries.page(sql`select ${sql.join(parts, ' ')}`);
    return fc.assert(
      fc.asyncProperty(fc.array(part), async (parts) => expect(await untypedFailures(parts, { run })).toEqual([])),
      { seed: 10, numRuns: 150 },
    );
  });

  async function expectRefusal(call: () => Promise<unknown>, message: RegExp): Promise<void> {
    let error: unknown;
    const sent = await captureSql(library.app, () => call().catch((thrown) => (error = thrown)));
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect((error as Error).message).toMatch(message);
    expect(sent).toEqual([]);
  }

  it('runs a write behind a comment of nine million characters', async () => {
    const comment = sql.unsafe(`/* ${'x'.repeat(9e6)} */`);
    expect(await library.updates.execute(sql`${comment} delete from book where id = 0`)).toBe(0);
  });

  it('refuses 200,000 parameters', () =>
    expectRefusal(() => rows(sql`select ${sql.join(new Array(200_000).fill(1))}`), /binds 200000 values/));

  // These limits are the same on every database, and reaching them takes time.
  if (target.kind !== 'sqlite') return;

  it.each(Object.keys(OVERSIZED).filter((name) => name.includes('array')))('refuses %s, and sends nothing', (name) =>
    expectRefusal(() => rows(sql`select ${OVERSIZED[name]} as v`), /more than 1000 deep|more than 10000000 elements/),
  );

  it('refuses a where that doubles at each step', () =>
    expectRefusal(() => books().find(nest<unknown>(60, (inner) => [inner, inner], { id: 1 })), /The where binds more/));

  it('refuses SQL of more tokens than the heap should hold', () =>
    expectRefusal(() => rows(sql.unsafe('('.repeat(15e6))), /more than 3000000 words/));

  it('refuses a million sort terms', async () => {
    for (const sort of ['title,'.repeat(1e6), new Array(1e6).fill('title')]) {
      await expectRefusal(() => books().paged({ sort }), /more than 1000 terms/);
      await expectRefusal(() => books().find({}, { sort }), /more than 1000 terms/);
      await expectRefusal(async () => new PageRequestPipe().transform({ sort }), /more than 1000 terms/);
    }
  });
});

describe('a fragment that doubles at each step', () => {
  it.each([
    ['characters', sql.unsafe('x'.repeat(1000))],
    ['values', sql`${1}`],
  ])('is refused for its %s before it fills the heap', (what, core) => {
    expect(() => nest<Sql>(60, (inner) => sql`${inner}${inner}`, core)).toThrow(new RegExp(`more than \\d+ ${what}`));
  });
});
