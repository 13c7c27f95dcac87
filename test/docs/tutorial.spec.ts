// Runs the code of docs/tutorial.md as the page shows it, its own tests included.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { Workspace } from '../cli/project.fixture.js';
import { createWorkFolder } from '../support/own-process.js';
import { createTestDatabase, postgresUrl } from '../support/test-database.js';
import { blocks, finishedFiles, startingFiles } from './tutorial.fixture.js';

const folder = await createWorkFolder();
const [forTests, forCommands] = [await createTestDatabase(), await createTestDatabase()];

process.env.DATABASE_URL = postgresUrl(forCommands);
const starting = await load('starting', startingFiles);
const finished = await load('finished', finishedFiles);

// The tutorial's tests get a copy of the app of their own, since a module reads DATABASE_URL when it is loaded.
process.env.DATABASE_URL = postgresUrl(forTests);
await write('tested', finishedFiles);
await import(join(folder, 'tested/src/orders.spec.ts'));

afterAll(async () => {
  await Promise.all([forTests.drop(), forCommands.drop(), rm(folder, { recursive: true, force: true })]);
});

describe("the tutorial's commands", () => {
  let before: INestApplication;
  let after: INestApplication;

  beforeAll(async () => {
    before = await start(starting.AppModule);
    after = await start(finished.AppModule);
  });
  afterAll(() => Promise.all([before?.close(), after?.close()]));

  it('give the answer that it shows, and an order that the starting app reads too', async () => {
    const commands = blocks.find(({ code }) => code.startsWith('psql'))!.code;
    const [, statement, order, path] = /-c "(.+?)".+ -d '(.+?)'.+:3000(\S+)'/s.exec(commands)!;
    await before.get(DataSource).query(statement);

    await request(after.getHttpServer()).post('/orders').send(JSON.parse(order)).expect(201);

    const { body } = await request(after.getHttpServer()).get(path).expect(200);
    expect(body).toEqual(JSON.parse(blocks.find(({ language }) => language === 'json')!.code));
    const asBefore = JSON.parse(JSON.stringify(await before.get(starting.OrdersService).get(1)));
    expect(await after.get(finished.OrdersService).get(1)).toMatchObject(asBefore);
  });

  it('have artery check find the one type that the reader is told to spoil', async () => {
    const workspace = await Workspace.create();
    try {
      const spoiled = Object.entries(finishedFiles).map(([path, code]) => [
        path,
        code
          .replace('process.env.DATABASE_URL', `'${postgresUrl(forCommands)}'`)
          .replace('unitsSold: number', 'unitsSold: string'),
      ]);
      const project = await workspace.project('shop', forCommands.options, Object.fromEntries(spoiled));
      expect((await project.report()).problems).toMatchObject([{ property: 'unitsSold', severity: 'error' }]);
    } finally {
      await workspace.remove();
    }
  }, 300_000);
});

async function write(name: string, files: Record<string, string>): Promise<void> {
  for (const [path, code] of Object.entries(files)) {
    await mkdir(dirname(join(folder, name, path)), { recursive: true });
    await writeFile(join(folder, name, path), code);
  }
}

async function load(name: string, files: Record<string, string>): Promise<Record<string, any>> {
  await write(name, files);
  const source = join(folder, name, 'src');
  return { ...(await import(join(source, 'app.module.ts'))), ...(await import(join(source, 'orders.service.ts'))) };
}

async function start(module: any): Promise<INestApplication> {
  const moduleRef = await Test.createTestingModule({ imports: [module] }).compile();
  return moduleRef.createNestApplication().init();
}
