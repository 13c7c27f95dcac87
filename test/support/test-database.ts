import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DataSourceOptions } from 'typeorm';
import { runDirectly } from './direct-connection.js';
import { postgres, serverUrl, type Target } from './targets.js';

export interface TestDatabase {
  /** On a server: `host`, `port`, `username`, `password` and `database`, with no `url`. */
  options: DataSourceOptions;
  drop(): Promise<void>;
}

/** Creates a new, empty database. */
export async function createTestDatabase({ kind }: Pick<Target, 'kind'> = postgres): Promise<TestDatabase> {
  if (kind === 'sqlite') return createSqliteFile();

  const server = serverOptions(kind);
  const database = `artery_test_${randomBytes(8).toString('hex')}`;
  await runDirectly(server, [`create database ${database}${kind === 'postgres' ? '' : ' character set utf8mb4'}`]);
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

function serverOptions(type: 'postgres' | 'mysql' | 'mariadb'): DataSourceOptions {
  const value = serverUrl({ kind: type });
  if (!value) throw new Error(`There is no ${type} server to test on.`);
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
