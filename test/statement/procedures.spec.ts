import { afterEach, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import {
  ArteryResource,
  ArteryTransactions,
  ArteryVerifier,
  Call,
  type CallResult,
  DatabaseError,
  Select,
  SelectStream,
  sql,
} from 'nestjs-artery';
import { mockResource, withRollback } from 'nestjs-artery/testing';
import { collect } from '../support/collect.js';
import { describeEachDatabase, describeOn, sqlite, startApp, type Target } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

const plpgsql = (head: string, body: string) => `create procedure ${head} language plpgsql as $$ begin ${body}; end $$`;
const PROCEDURES = {
  postgres: [
    plpgsql(
      'tally(author int, out book_count bigint, inout price numeric)',
      'select count(*), price * 2 into book_count, price from book where author_id = author',
    ),
    plpgsql(
      'two(out a refcursor, out b refcursor)',
      'open a for select author_id from book where id = 4; open b for select name from author where false',
    ),
    plpgsql('enlist(who text)', 'insert into author (name) values (who)'),
    plpgsql('refuse(inout secret text)', "raise 'No: %', secret"),
    plpgsql('commits()', "insert into author (name) values ('committed'); commit"),
  ],
  mysql: [
    'create procedure tally(author int, out book_count bigint, inout price decimal(10, 2)) select count(*), price * 2 into book_count, price from book where author_id = author',
    'create procedure two() begin select author_id from book where id = 4; select name from author where false; end',
    'create procedure enlist(who text) insert into author (name) values (who)',
    "create procedure refuse(inout secret varchar(50)) signal sqlstate '45000' set message_text = secret",
    "create procedure commits() begin insert into author (name) values ('committed'); commit; end",
  ],
};

type Tally = Promise<CallResult<never, { books: number; cost: string | null }>>;

@ArteryResource()
class Procedures {
  @Call('call tally(:author, :books, :cost)', { out: ['cost', 'books'] })
  tally!: (args: number | { author: number; cost?: string }) => Tally;

  @Call('call tally(:author, :books, :cost)', { args: ['cost', 'author'], out: ['books', 'cost'] })
  byPosition!: (cost: string, author: number) => Tally;

  @Call((who: string) => sql`call enlist(${who})`, { examples: [['a']] })
  enlist!: (who: string) => Promise<CallResult>;

  @Call('call refuse(:secret)', { out: ['secret'] })
  refuse!: (secret: string) => Promise<void>;
}

function startWith(target: Target, decorator: PropertyDecorator) {
  @ArteryResource()
  class Wrong {
    @decorator member!: () => Promise<unknown>;
  }
  return startApp({
    target,
    resources: [Wrong],
    artery: { verify: 'error' },
    setup: target.family === 'postgres' ? [PROCEDURES.postgres[0]] : [],
  });
}

describeEachDatabase('@Call', (target) => {
  if (target.family === 'sqlite') return;
  const two = target.family === 'mysql' ? 'call two()' : 'call two(null, null)';

  @ArteryResource()
  class Sets {
    @Call(two) all!: () => Promise<CallResult>;
    @Select(two) first!: () => Promise<object[]>;
    @SelectStream(two) each!: () => AsyncIterable<object>;
  }

  const library = useLibrary(target, { resources: [Procedures, Sets], setup: PROCEDURES[target.family] });
  const procedures = () => library.get(Procedures);
  afterEach(() => void jest.restoreAllMocks());

  it('gives OUT and INOUT parameters', async () => {
    expect(await procedures().tally({ author: 1, cost: '1.25' })).toEqual({
      results: [],
      out: { books: 3, cost: '2.50' },
    });
    expect((await procedures().tally(2)).out).toEqual({ books: 2, cost: null });
    expect((await procedures().byPosition('3.00', 3)).out).toEqual({ books: 0, cost: '6.00' });
    expect(await library.get(ArteryVerifier).verify()).toMatchObject({ checked: 7, skipped: [], problems: [] });
  });

  it('gives each caller its own, in one transaction too', async () => {
    const costs = Array.from({ length: 30 }, (_, index) => index);
    const all = () =>
      Promise.all(costs.map(async (cost) => Number((await procedures().byPosition(`${cost}`, 1)).out.cost)));
    expect(await all()).toEqual(costs.map((cost) => cost * 2));
    expect(await library.get(ArteryTransactions).run(all)).toEqual(costs.map((cost) => cost * 2));
  });

  it('gives every result set, an empty one too', async () => {
    const results = async () => (await library.get(Sets).all()).results;
    const expected = [[{ authorId: 2 }], []];
    expect(await results()).toEqual(expected);
    expect(await library.get(ArteryTransactions).run(results)).toEqual(expected);
    await withRollback(library.app, async () => expect(await results()).toEqual(expected));
    expect(library.heldConnections()).toBe(0);
  });

  it("takes part in the caller's transaction, and outside one may commit by itself", async () => {
    const failing = library.get(ArteryTransactions).run(async () => {
      expect(await procedures().enlist('undone')).toEqual({ results: [], out: {} });
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    await library.updates.call(sql`call commits()`);
    expect(await library.outside('select name from author where id > 3')).toEqual([{ name: 'committed' }]);
  });

  it('hides an INOUT value in an error', async () => {
    const error = await procedures()
      .refuse('hunter22')
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DatabaseError);
    expect(error.message).toMatch(/^Procedures\.refuse: .*<redacted>/);
  });

  if (target.family === 'mysql') {
    it('is named, once, by a @SelectStream that drops a result set', async () => {
      const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
      await collect(library.get(Sets).each());
      expect(await collect(library.get(Sets).each())).toEqual([{ authorId: 2 }]);
      expect(warn.mock.calls).toEqual([[expect.stringMatching(/^Sets\.each gave 2 result sets.*@Call/)]]);
    });

    it('is named, once, by a @Select that drops a result set', async () => {
      const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
      await library.get(Sets).first();
      expect(await library.get(Sets).first()).toEqual([{ authorId: 2 }]);
      expect(warn.mock.calls).toEqual([[expect.stringMatching(/^Sets\.first gave 2 result sets.*@Call/)]]);
    });
  } else {
    it('matches OUT parameters in named notation, and finds at start-up one that is none', async () => {
      @ArteryResource()
      class Named {
        @Call('call tally(price => :cost, book_count => :books, author => 1)', { out: ['cost', 'books'] })
        tally!: (args: { cost: string }) => Tally;
      }
      const setup = ['create table book (author_id int)', PROCEDURES.postgres[0]];
      const app = await startApp({ target, setup, resources: [Named] });
      expect((await app.get(Named).tally({ cost: '4' }).finally(app.close)).out).toEqual({ cost: '8', books: 0 });
      const wrong = Call('call tally(:author, null, null)', { out: ['author'] });
      await expect(startWith(target, wrong)).rejects.toThrow(/OUT parameters are: book_count, price/);
    });
  }

  if (target.label !== target.kind) return;
  it.each<[string, PropertyDecorator, RegExp]>([
    ['a name that the SQL lacks', Call('call p(:a)', { out: ['b'] }), /no plain :b/],
    ['out beside a SQL function', Call(() => sql`call p()`, { out: ['a'] }), /as a string/],
    ["JDBC's braces", Call('{call p()}'), /braces/],
    ['a replica', Call('call p()', { replica: true } as object), /"replica" is no option/],
  ])('stops start-up for %s', (_, decorator, message) => expect(startWith(target, decorator)).rejects.toThrow(message));
});

describeOn([sqlite], '@Call', (target) => {
  it('stops start-up', () => expect(startWith(target, Call('call p()'))).rejects.toThrow(/no stored procedures/));

  it('can be mocked', async () => {
    const procedures = mockResource(Procedures, {
      tally: async () => ({ results: [], out: { books: 1, cost: null } }),
    });
    expect((await procedures.tally(1)).out.books).toBe(1);
    await expect(procedures.enlist('a')).rejects.toThrow('Procedures.enlist: the mock has no such member');
  });
});
