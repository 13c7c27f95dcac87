import { afterEach, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { ArteryResource, ArteryVerifier, Select, sql } from 'nestjs-artery';
import { bookFixture, describeEachDatabase, startApp } from '../support/index.js';

type Call = (...args: any[]) => Promise<any>;

class Stock {
  bookId = undefined;
  inStock = undefined;
  set title(_: string) {}
}

@ArteryResource()
class Doubtful {
  @Select('select id from book', { as: Number }) boxed!: Call;
  @Select('select id from book where id = :id', { examples: [[1]] }) exemplified!: Call;
  @Select((id: number) => sql`select id from book where id = ${id}`, { examples: [[1]] }) sound!: Call;
  @Select('select id as BOOK_ID, stock as inStock, title, genre from book', { as: Stock }) unfilled!: Call;
  @Select('select max(id) as lastId, count(*) bookCount, min(id) AS LOWEST from book') folded!: Call;
}

describeEachDatabase('warnings of the start-up check', (target) => {
  afterEach(() => void jest.restoreAllMocks());

  it("are reported and logged, and stop no app under 'error'", async () => {
    const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
    const setup = bookFixture(target);
    const app = await startApp({ target, setup, resources: [Doubtful], artery: { verify: 'error' } });
    const { problems, warnings } = await app.get(ArteryVerifier).verify().finally(app.close);

    expect(problems).toEqual([]);
    expect(warnings).toEqual([
      { statement: 'Doubtful.boxed', message: expect.stringMatching(/as: Number .* @SelectValues/) },
      { statement: 'Doubtful.exemplified', message: expect.stringContaining('examples is for a SQL function') },
      { statement: 'Doubtful.unfilled', message: expect.stringContaining('"genre" fills no property') },
      ...(target.kind === 'postgres' ? ['lastId', 'bookCount'] : []).map((alias) => ({
        statement: 'Doubtful.folded',
        message: expect.stringContaining(`Write "${alias}" in quotes`),
      })),
    ]);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('\n\nDoubtful.boxed: as: Number')]]);
  });
});
