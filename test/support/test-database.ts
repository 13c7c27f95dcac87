import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DataSourceOptions } from 'typeorm';
import { runDirectly } from './direct-connection.js';
import { postgres, type Target } from './targets.js';

export interface TestDatabase {
  /** On a server: `host`, `port`, `username`, `password` and `database`, with no `url`. */
  options: DataSourceOptions;
  drop(): Promise<void>;
}

/** Creates a new, empty database. */
export async function createTestDatabase({ kind }: Pick<Target, 'kind'> = postgres): Promise<TestDatabase> {
  if (kind === 'sqlite') return createSqliteFile();

  const server = serverOptions(kind, kind === 'postgres' ? 'ARTERY_TEST_POSTGRES_URL' : 'MYSQL_URL');
  const database = `artery_test_${randomBytes(8).toString('hex')}`;
  await runDirectly(server, [`create database ${database}${kind === 'mariadb' ? ' character set utf8mb4' : ''}`]);
  return {
    options: { ...server, database } as DataSourceOptions,
    drop: () => runDirectly(server, [`drop database if exists ${database}${kind === 'postgres' ? ' (force)' : ''}`]),
  };
}

// A file and not `:memory:`, so that a second connection can see it.
async function createSqliteFile(): Promise<TestDatabase> {
  const folder = await mkdtemp(join(tmpdir(), 'artery-sqlite-'));
  return {
    options: {
      type: 'better-sqlite3',
      database: join(folder, 'test.db'),
      prepareDatabase: (database: { pragma(text: string): unknown }) => void database.pragma('synchronous = off'),
    },
    drop: () => rm(folder, { recursive: true, force: true }),
  };
}

function serverOptions(type: 'postgres' | 'mariadb', variable: string): DataSourceOptions {
  const value = process.env[variable];
  if (!value) throw new Error(`${variable} is not set, so there is no ${type} server to test on.`);
  const url = new URL(value);
  return {
    type,
    host: url.hostname,
    port: url.port ? Number(url.port) : undefined,
    username: decodeURIComponent(url.username),
    password: decodeURIComponent(url.password),
  };
}

export function postgresUrl({ options }: TestDatabase): string {
  return new URL(`/${String(options.database)}`, process.env.ARTERY_TEST_POSTGRES_URL).href;
}
