import type { INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { LocalPostgres } from '../../scripts/local-postgres.mjs';
import { AppModule } from './app.module.js';
import { serveApiDocs } from './serve-api-docs.js';

let app: INestApplication | undefined;
let localPostgres: LocalPostgres | undefined;
let stopping = false;

async function start(): Promise<void> {
  const port = process.env.PORT || '3000';
  if (!/^\d+$/.test(port) || Number(port) > 65_535) throw new Error(`PORT must be from 0 to 65535, not "${port}".`);

  const databaseUrl = process.env.DATABASE_URL || (await startOwnDatabase());
  app = await NestFactory.create(AppModule.forDatabase(databaseUrl), { abortOnError: false });
  serveApiDocs(app);
  await app.listen(port, '127.0.0.1');

  const url = await app.getUrl();
  console.log(`\nThe music store is running. Try ${url}/albums/1, or browse the API at ${url}/docs\n`);
}

async function startOwnDatabase(): Promise<string> {
  const { startLocalPostgres } = await import('../../scripts/local-postgres.mjs');
  localPostgres = await startLocalPostgres();
  return localPostgres.url;
}

async function stop(exitCode: number): Promise<void> {
  // Ctrl-C arrives twice under npm: from the terminal, and passed on by npm.
  if (stopping) return;
  stopping = true;
  await app?.close();
  await localPostgres?.stop();
  process.exit(exitCode);
}

process.on('SIGINT', () => void stop(0));
process.on('SIGTERM', () => void stop(0));

await start().catch((error: NodeJS.ErrnoException) => {
  console.error(`The music store did not start: ${error.message || error.code}`);
  if (error.code === 'EADDRINUSE') console.error('Set PORT to a free port.');
  return stop(1);
});
