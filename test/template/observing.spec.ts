import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ArteryModule, ArteryResource, Delete, QueryTemplate, Select, sql, UpdateTemplate } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import pg from 'pg';
import { bookFixture, describeEachDatabase, postgres, startApp } from '../support/index.js';
import { collect } from '../support/collect.js';
import { useLibrary } from '../support/library.fixture.js';

@ArteryResource()
class Books {
  @Select('select id\n  from book where genre = :genre') ofGenre!: (genre: string) => Promise<any[]>;
  @Delete('delete from book where id = :id') remove!: (id: number) => Promise<number>;
}

afterEach(() => void jest.restoreAllMocks());

describeEachDatabase('every statement', (target) => {
  const logger: any = {
    logQuery: jest.fn(),
    logQueryError: jest.fn(),
    logQuerySlow: jest.fn(),
    logSchemaBuild() {},
    log() {},
  };
  const library = useLibrary(target, {
    resources: [Books],
    typeorm: { logger, maxQueryExecutionTime: Number.MIN_VALUE },
  });
  const text = expect.stringContaining('from book where genre =');

  it("reaches TypeORM's logger: sent, slow and failed", async () => {
    await library.get(Books).ofGenre('sf');
    await expect(library.queries.rows(sql`select nothing`)).rejects.toThrow();
    await collect(library.queries.stream(sql`select name from author`));

    expect(logger.logQuery).toHaveBeenCalledWith(text, ['sf'], expect.anything());
    expect(logger.logQuery).toHaveBeenCalledWith('select name from author', [], expect.anything());
    expect(logger.logQuerySlow).toHaveBeenCalledWith(expect.any(Number), text, ['sf'], expect.anything());
    expect(logger.logQueryError).toHaveBeenCalledWith(expect.anything(), 'select nothing', [], expect.anything());
  });

  it('reaches query subscribers', async () => {
    const events: unknown[] = [];
    library.dataSource.subscribers.push({
      beforeQuery: ({ query, parameters }: any) => void events.push([query, parameters]),
      afterQuery: ({ success }: any) => void events.push(success),
    });
    await library.get(Books).ofGenre('sf');
    await expect(library.queries.rows(sql`select nothing`)).rejects.toThrow();
    library.dataSource.subscribers.pop();

    expect(events).toEqual([[text, ['sf']], true, ['select nothing', []], false]);
  });

  it('reaches captureSql, while its function runs', async () => {
    const captured = await captureSql(library.app, () => library.get(Books).ofGenre('sf'));
    await library.get(Books).ofGenre('crime');

    expect(captured).toEqual([{ statement: 'Books.ofGenre', sql: text, values: ['sf'] }]);
  });
});

describe('logging', () => {
  it.each([
    [undefined, []],
    [true, [/^Books\.ofGenre: select id from book where genre = \$1 \(\d+\.\d ms, 2 rows\)$/]],
    [{ values: true }, [/genre = \$1 \[ 'sf' \] \(/]],
  ])('set to %j writes its debug lines', async (logging, lines) => {
    const app = await startApp({ setup: bookFixture(postgres), resources: [Books], artery: { logging } });
    const debug = jest.spyOn(Logger.prototype, 'debug').mockImplementation(() => undefined);
    await app.get(Books).ofGenre('sf').finally(app.close);

    expect(debug.mock.calls).toEqual(lines.map((line) => [expect.stringMatching(line)]));
  });
});

describe('overriding the templates', () => {
  it('intercepts declared reads and writes', async () => {
    const typeorm = TypeOrmModule.forRoot({ type: 'better-sqlite3', database: ':memory:' });
    const moduleRef = await Test.createTestingModule({
      imports: [typeorm, ArteryModule.forRoot({ verify: 'off' }), ArteryModule.forFeature([Books])],
    })
      .overrideProvider(QueryTemplate)
      .useValue({ rows: async ({ values }: any, { statement }: any) => [{ statement, values }] })
      .overrideProvider(UpdateTemplate)
      .useValue({ execute: async () => 42 })
      .compile();

    expect(await moduleRef.get(Books).ofGenre('sf')).toEqual([{ statement: 'Books.ofGenre', values: ['sf'] }]);
    expect(await moduleRef.get(Books).remove(1)).toBe(42);
    await moduleRef.close();
  });
});

describe.each([false, true])("pg's type parsers, with pipeline: %s", (pipeline) => {
  const { NUMERIC, INT4, DATE, INT8 } = pg.types.builtins;
  const row = sql`select 1.5 as price, 7 as id, date '2024-03-01' as day, 2::bigint as total`;
  const own = new Map<number, (text: string) => unknown>([
    [DATE, (text) => `day ${text}`],
    [INT8, BigInt],
  ]);
  const types = { getTypeParser: (oid: number) => own.get(oid) ?? pg.types.getTypeParser(oid) };
  const library = useLibrary(postgres, { artery: { pipeline }, typeorm: { extra: { types } } });

  it("apply, be they the pool's own or set globally after the first call", async () => {
    const before = { price: '1.5', id: 7, day: 'day 2024-03-01', total: 2n };
    expect(await library.queries.one(row)).toEqual(before);
    const standard = [NUMERIC, INT4].map((oid) => [oid, pg.types.getTypeParser(oid)] as const);
    pg.types.setTypeParser(NUMERIC, Number);
    pg.types.setTypeParser(INT4, (text) => `#${text}`);
    const after = await library.queries
      .one(row)
      .finally(() => standard.forEach(([oid, parse]) => pg.types.setTypeParser(oid, parse)));
    expect(after).toEqual({ ...before, price: 1.5, id: '#7' });
  });
});
