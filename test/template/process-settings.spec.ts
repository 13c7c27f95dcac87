// What these tests set holds for a whole process, so each runs the library in one of its own.
import { execFile } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { runDirectly } from '../support/direct-connection.js';
import { bookFixture, createTestDatabase, postgres, type TestDatabase } from '../support/index.js';
import { compileWithLibrary, createWorkFolder } from '../support/own-process.js';

const FILES = {
  'app.ts': `
    import { Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { TypeOrmModule } from '@nestjs/typeorm';
    import { EntitySchema } from 'typeorm';
    import { ArteryModule, QueryTemplate } from './library/index.js';
    export const Day = new EntitySchema({ name: 'day', columns: { day: { type: 'date', primary: true } } });
    export async function print(work, options) {
      const typeorm = TypeOrmModule.forRoot({ ...JSON.parse(process.argv[2]), entities: [Day] });
      @Module({ imports: [typeorm, ArteryModule.forRoot(options)] }) class App {}
      const app = await NestFactory.createApplicationContext(App, { logger: ['error'] });
      console.log(JSON.stringify(await work(app.get(QueryTemplate))));
      await app.close();
    }`,
  'rows.ts': `
    import { Day, print } from './app.js';
    import { sql } from './library/index.js';
    await print(async (queries) => [
      await queries.one(sql\`select date '2024-03-01' as day, 1 as "__proto__", null::int as none\`),
      await queries.one(sql\`select date '2024-03-01' as day\`, { as: Day }),
      await queries.one(sql\`select 2 as id, id as "books[].id", stock as "books[].in.stock" from book where id > 3\`),
    ]);`,
  'traced.ts': `
    import { createRequire } from 'node:module';
    import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
    import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
    const exporter = new InMemorySpanExporter();
    const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
    provider.register();
    new PgInstrumentation().setTracerProvider(provider);
    createRequire(import.meta.url)('pg');
    const { print } = await import('./app.js');
    const { sql } = await import('./library/index.js');
    await print(async (queries) => {
      const calls = [1, 2, 0].map((id) =>
        provider.getTracer('test').startActiveSpan('caller', async (span) => {
          const value = await queries.value(sql\`select 2 / (\${id} * id) from author where id = 1\`).catch((error) => error.driverCode);
          return { value, caller: span.spanContext().spanId };
        }));
      return (await Promise.all(calls)).map(({ value, caller }) => ({
        value,
        spans: exporter.getFinishedSpans()
          .filter((span) => span.parentSpanContext?.spanId === caller && JSON.stringify(span.attributes).includes('select 2 / ($1'))
          .map((span) => span.status.code),
      }));
    }, { pipeline: process.env.PIPELINE === 'true' });`,
};

describe('in a process', () => {
  let folder: string;
  let database: TestDatabase;

  beforeAll(async () => {
    [folder, database] = await Promise.all([createWorkFolder(), createTestDatabase()]);
    await runDirectly(database.options, bookFixture(postgres));
    await compileWithLibrary(folder, 'module', FILES);
  });
  afterAll(() => Promise.all([rm(folder, { recursive: true }), database.drop()]));

  async function run(script: string, env: object) {
    const args = [join(folder, script), JSON.stringify(database.options)];
    return (await promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } })).stdout.trim();
  }

  it.each([
    { TZ: 'Asia/Tokyo' },
    { TZ: 'America/Los_Angeles' },
    { NODE_OPTIONS: '--disallow-code-generation-from-strings' },
  ])('with %j, rows are the same', async (env) => {
    expect(await run('rows.js', env)).toBe(
      '[{"day":"2024-03-01","__proto__":1,"none":null},{"day":"2024-03-01"},' +
        '{"id":2,"books":[{"id":4,"in":{"stock":5}},{"id":5,"in":{"stock":2}}]}]',
    );
  });

  it.each(['false', 'true'])(
    "with OpenTelemetry and pipeline: %s, a statement is its caller's span",
    async (PIPELINE) => {
      const [unset, failed] = [0, 2];
      expect(JSON.parse(await run('traced.js', { PIPELINE }))).toEqual([
        { value: 2, spans: [unset] },
        { value: 1, spans: [unset] },
        { value: '22012', spans: [failed] },
      ]);
    },
  );
});
