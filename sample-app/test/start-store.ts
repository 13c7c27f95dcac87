import type { INestApplication } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import request from 'supertest';
import { runDirectly } from '../../test/support/direct-connection.js';
import { createTestDatabase, postgresUrl } from '../../test/support/test-database.js';
import { AppModule } from '../src/app.module.js';
import { serveApiDocs } from '../src/serve-api-docs.js';

export interface Store {
  app: INestApplication;
  http: ReturnType<typeof request>;
  close(): Promise<void>;
}

/** Starts the whole app on a new database, after running `setup` on it. */
export async function startStore(setup: string[] = []): Promise<Store> {
  const database = await createTestDatabase();
  await runDirectly(database.options, setup);
  const moduleRef = await Test.createTestingModule({
    imports: [AppModule.forDatabase(postgresUrl(database))],
  }).compile();
  const app = moduleRef.createNestApplication();
  serveApiDocs(app);
  await app.listen(0, '127.0.0.1');
  return {
    app,
    http: request(await app.getUrl()),
    async close() {
      await app.close();
      await database.drop();
    },
  };
}
