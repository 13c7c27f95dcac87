import { Socket } from 'node:net';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { sql } from 'nestjs-artery';
import { postgres } from '../support/index.js';
import { useLibrary } from '../support/library.fixture.js';

let cuts = [Infinity];

/** Hands on what arrives in pieces of the sizes in `cuts`, as a network may. */
class CuttingSocket extends Socket {
  override emit(event: string, ...args: any[]): boolean {
    if (event !== 'data') return super.emit(event, ...args);
    for (let at = 0, cut = 0; at < args[0].length; cut++) {
      super.emit('data', args[0].subarray(at, (at += cuts[cut % cuts.length])));
    }
    return true;
  }
}

const NOISY = `create function noisy(n bigint) returns int language plpgsql as $$
  begin if n % 7 = 0 then raise notice 'D%', n; end if; return n; end $$`;

const text = fc.oneof(
  fc.constantFrom(null, '', 'D', 'é'.repeat(600), 'x'.repeat(200), 'x'.repeat(3000)),
  fc.string({ maxLength: 40, size: 'max' }),
  fc.string({ unit: 'grapheme' }),
);
const bytes = fc.option(fc.uint8Array({ maxLength: 6000, size: 'max' }).map((array) => Buffer.from(array)));
const result = fc.array(fc.tuple(text, text), { maxLength: 40, size: 'max' });
const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 50, max: 5000 })), { minLength: 1 });

describe.each([false, true])('rows from PostgreSQL, with pipeline: %s', (pipeline) => {
  const typeorm = { extra: { stream: () => new CuttingSocket() } };
  const library = useLibrary(postgres, { setup: [NOISY], typeorm, artery: { pipeline } });

  it('are whole, however the bytes are cut and whatever comes between them', () =>
    fc.assert(
      fc.asyncProperty(fc.array(result, { minLength: 1, maxLength: 4 }), sizes, async (results, chosen) => {
        cuts = chosen;
        const read = async (rows: (string | null)[][]) => {
          const [a, b] = [0, 1].map((column) => rows.map((row) => row[column]));
          return library.queries.rows(
            sql`select a, noisy(n) as n, b from unnest(${a}::text[], ${b}::text[]) with ordinality as given (a, b, n)`,
          );
        };
        const expected = results.map((rows) => rows.map(([a, b], at) => ({ a, n: at + 1, b })));
        expect(await Promise.all(results.map(read))).toEqual(expected);
        expect(await library.dataSource.query('select generate_series(1, 3) as n')).toEqual([
          { n: 1 },
          { n: 2 },
          { n: 3 },
        ]);
      }),
      { seed: 818, numRuns: 100 },
    ));

  it('hold integers to the ends of their range', async () => {
    cuts = [Infinity];
    const row = { a: -32768, b: 32767, c: -2147483648, d: 2147483647, e: 0, f: 4294967295 };
    const { a, b, c, d, e, f } = row;
    const select = sql`select ${a}::int2 a, ${b}::int2 b, ${c}::int4 c, ${d}::int4 d, ${e}::int4 e, ${f}::oid f`;
    expect(await library.queries.one(select)).toEqual(row);
  });

  it('hold the values that were sent, whatever their kind and length', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.record({ bytes, a: text, b: text }), { maxLength: 12 }), async (sent) => {
        cuts = [Infinity];
        const echo = ({ bytes, a, b }: (typeof sent)[number]) =>
          library.queries.one(sql`select ${a}::text as a, ${bytes}::bytea as bytes, ${b}::text as b`);
        expect(await Promise.all(sent.map(echo))).toEqual(sent);
      }),
      { seed: 819, numRuns: 60 },
    ));
});
