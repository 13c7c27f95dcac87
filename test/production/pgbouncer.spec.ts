import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { QueryTemplate, QueryTimeoutError, sql } from 'nestjs-artery';
import { drain, faultFixture } from '../faults/fault.fixture.js';
import { postgres } from '../support/index.js';
import { useNoteApp } from '../support/note.fixture.js';
import { eventually, failureOf } from '../support/waiting.js';
import { pgBouncerBinary, startPgBouncer, type PgBouncer } from './pgbouncer.js';

if (!pgBouncerBinary) {
  if (process.env.ARTERY_TEST_REQUIRE_ALL) throw new Error('The PgBouncer tests are required: install pgbouncer.');
  process.stdout.write('\nPgBouncer tests are skipped: pgbouncer is not installed.\n');
}

(pgBouncerBinary ? describe : describe.skip).each([
  ['on default settings', [], {}],
  ['with fewer server connections than clients', ['default_pool_size = 2'], {}],
  ['with pipeline: true', ['default_pool_size = 2'], { pipeline: true }],
])('PgBouncer in transaction mode, %s,', (_, settings, artery) => {
  const { SlowResource, options, running } = faultFixture(postgres);
  let bouncer: PgBouncer;
  beforeAll(async () => {
    bouncer = await startPgBouncer(process.env.ARTERY_TEST_POSTGRES_URL!, settings);
  });
  const app = useNoteApp(() => ({ ...options, artery, typeorm: { poolSize: 8, port: bouncer.port } }));
  afterAll(() => bouncer?.stop());

  it('gives each of many callers the answer to its own statement', async () => {
    const queries = app.get(QueryTemplate);
    const caller = async (_: unknown, id: number) => {
      for (let round = 0; round < 20; round++) {
        const term = sql.unsafe(String(round % 5));
        expect(await queries.value(sql`select ${id}::int * 10 + ${term}`)).toBe(id * 10 + (round % 5));
        expect(await queries.value(sql`select ${[id]}::jsonb || '${term}'`)).toEqual([id, round % 5]);
      }
    };

    await Promise.all(Array.from({ length: 12 }, caller));
    expect(await app.dataSource.query('select name from pg_prepared_statements')).toEqual([]);
  });

  it('keeps a statement with its values when they are longer than one packet', async () => {
    const queries = app.get(QueryTemplate);
    const caller = async (_: unknown, id: number) => {
      for (let round = 0; round < 20; round++) {
        const text = 'x'.repeat(500 * id + round);
        const term = sql.unsafe(String(id));
        expect(await queries.value(sql`select length(${text}::text) * 100 + ${term}`)).toBe(text.length * 100 + id);
      }
    };

    await Promise.all(Array.from({ length: 24 }, caller));
  });

  it('runs transactions, savepoints and streams', async () => {
    const names = [...'abcdefgh'];
    await Promise.allSettled(
      names.map((name, at) =>
        app.run(async () => {
          await app.notes.add(name);
          await failureOf(app.run(() => app.notes.add(name), { propagation: 'nested' }));
          if (at % 2) throw new Error('undo');
        }),
      ),
    );

    expect(await app.stored()).toEqual([...'aceg']);
    expect(await Promise.all(names.map(() => drain(app.notes.stream())))).toEqual(names.map(() => 4));
  });

  it('cancels a statement on the server', async () => {
    await expect(app.get(SlowResource).timedRead()).rejects.toThrow(QueryTimeoutError);

    await eventually(async () => expect(await running(app)).toEqual([]));
    expect(await app.notes.add('a')).toBe(1);
  });
});
