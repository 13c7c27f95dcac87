import type { INestApplication, ModuleMetadata, Type } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ArteryModule } from 'nestjs-artery';
import { DataSource, type DataSourceOptions, type EntitySchema } from 'typeorm';
import { connectDirectly, runDirectly, type DirectConnection } from './direct-connection.js';
import { postgres, type RootOptions, type Target } from './targets.js';
import { createTestDatabase } from './test-database.js';

type Class<T = any> = abstract new (...args: any[]) => T;

export interface StartAppOptions extends Pick<ModuleMetadata, 'imports' | 'providers' | 'controllers'> {
  target?: Target;
  /** SQL that runs before the app starts, and so before `synchronize`. */
  setup?: string[];
  entities?: (Class | EntitySchema<any>)[];
  synchronize?: boolean;
  typeorm?: Partial<DataSourceOptions>;
  artery?: RootOptions;
  resources?: Class[];
}

export interface TestApp {
  app: INestApplication;
  get<T = any>(token: Class<T> | string | symbol | Function): T;
  dataSource: DataSource;
  options: DataSourceOptions;
  /** Runs SQL on a second connection, with the driver's own placeholders. */
  outside<Row = any>(sql: string, values?: unknown[]): Promise<Row[]>;
  /** Connections checked out of the pool. On SQLite, 1 while a transaction is open. */
  heldConnections(): number;
  close(): Promise<void>;
}

/** Starts a Nest app on a new database. */
export async function startApp(given: StartAppOptions = {}): Promise<TestApp> {
  const { target = postgres, entities = [], synchronize = false, resources = [] } = given;
  const database = await createTestDatabase(target);
  const options = { ...database.options, entities, synchronize, ...given.typeorm } as DataSourceOptions;

  let app: INestApplication | undefined;
  let connecting: Promise<DataSource> | undefined;
  let second: Promise<DirectConnection> | undefined;
  let closing: Promise<void> | undefined;

  async function release() {
    try {
      await second?.then((connection) => connection.close());
      await app?.close();
    } finally {
      const dataSource = await connecting?.catch(() => undefined);
      if (dataSource?.isInitialized) await dataSource.destroy();
      await database.drop();
    }
  }

  try {
    await runDirectly(options, given.setup ?? []);
    const moduleRef = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRootAsync({
          useFactory: () => ({ ...options, toRetry: () => false }),
          dataSourceFactory: (resolved) => (connecting = new DataSource(resolved!).initialize()),
        }),
        TypeOrmModule.forFeature(entities as Type[]),
        ArteryModule.forRoot({ ...target.artery, ...given.artery }),
        ...(resources.length > 0 ? [ArteryModule.forFeature(resources)] : []),
        ...(given.imports ?? []),
      ],
      providers: given.providers,
      controllers: given.controllers,
    }).compile();
    app = moduleRef.createNestApplication();
    await app.init();
  } catch (error) {
    // Closing an app that failed to start may throw the same error again.
    await release().catch(() => undefined);
    throw error;
  }

  const started = app;
  const dataSource = await connecting!;
  return {
    app: started,
    get: (token) => started.get(token),
    dataSource,
    options,
    outside: async (sql, values) => (await (second ??= connectDirectly(options))).query(sql, values),
    heldConnections: () => heldConnections(dataSource),
    close: () => (closing ??= release()),
  };
}

function heldConnections({ options, driver }: DataSource): number {
  const { master, slaves, pool, databaseConnection } = driver as any;
  if (options.type === 'better-sqlite3') return databaseConnection.inTransaction ? 1 : 0;
  if (options.type !== 'postgres') return pool._allConnections.length - pool._freeConnections.length;
  return [master, ...slaves].reduce((held, each) => held + each.totalCount - each.idleCount, 0);
}
