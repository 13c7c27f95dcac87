import { existsSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { globSync } from 'tinyglobby';
import { DataSource, type DataSourceOptions, EntitySchema, getMetadataArgsStorage, type Logger } from 'typeorm';
import { CannotCheck, describeError } from './cannot-check.js';
import type { ModuleLoader } from './module-loader.js';
import type { Project } from './typescript/project.js';

const ignore = (): void => undefined;
const SILENT: Logger = {
  log: ignore,
  logQuery: ignore,
  logQueryError: ignore,
  logQuerySlow: ignore,
  logMigration: ignore,
  logSchemaBuild: ignore,
};

/** Everything that TypeORM would create, drop or alter as it connects. */
const CHANGES_NOTHING = {
  synchronize: false,
  dropSchema: false,
  migrationsRun: false,
  installExtensions: false,
  enableWAL: false,
  cache: false,
  migrations: [],
  subscribers: [],
  logging: false,
  logger: SILENT,
};

const { initialize } = Object.getOwnPropertyDescriptors(DataSource.prototype);

/**
 * Stops the project's files from initialising a DataSource or starting the app when they are imported. It gives a
 * promise that resolves when a file tries to start the app.
 */
export function disarm(): Promise<void> {
  for (const method of ['initialize', 'synchronize', 'dropDatabase', 'runMigrations']) {
    Reflect.set(DataSource.prototype, method, async function (this: DataSource) {
      return method === 'runMigrations' ? [] : this;
    });
  }
  // What was to follow the initialisation finds no connection.
  process.on('unhandledRejection', ignore);
  return new Promise((resolve) => {
    for (const method of ['create', 'createMicroservice', 'createApplicationContext']) {
      Reflect.set(NestFactory, method, () => new Promise(() => resolve()));
    }
  });
}

export async function readDataSourceOptions(loader: ModuleLoader, file: string): Promise<DataSourceOptions> {
  const exports = await loader.load(file);
  const name = relative('.', file);
  const values = await Promise.all([exports, ...Object.values(exports)]).catch((error: unknown) => {
    throw new CannotCheck(`An export of ${name} rejects: ${describeError(error)}`);
  });
  // Another copy of TypeORM has another class.
  const isDataSource = (value: unknown): value is DataSource =>
    (value as Record<string, unknown> | undefined)?.['@instanceof'] === Symbol.for('DataSource');
  const found = [...new Set(values.filter(isDataSource))];
  if (found.length === 1) return found[0].options;
  if (found.length > 1)
    throw new CannotCheck(`${name} exports ${found.length} DataSources. Give -d a file that exports one.`);
  throw new CannotCheck(
    `${name} exports no DataSource. It exports: ${Object.keys(exports).join(', ') || 'nothing'}. ` +
      'Add: export default new DataSource({ ... })',
  );
}

/**
 * The entities that the options list, with those that the resources name, as `autoLoadEntities` adds them. Where the
 * options list none, every entity of the project.
 */
export async function entitiesOf(
  options: DataSourceOptions,
  named: readonly unknown[],
  { project, loader }: { project: Project; loader: ModuleLoader },
): Promise<unknown[]> {
  const listed: unknown[] = Object.values(options.entities ?? []);
  const files = listed.flatMap((entry) => (typeof entry === 'string' ? sourcesMatching(entry, project) : []));
  const entities = listed.filter((entry) => typeof entry !== 'string');
  const listsNone = entities.length + files.length === 0;
  if (listsNone) files.push(...project.declarations.entityFiles().filter((file) => !isTestFile(file)));
  loader.prepare(files);
  for (const file of files) entities.push(...Object.values(await loader.load(file)).flat());
  const storage = getMetadataArgsStorage();
  if (listsNone) entities.push(...storage.tables.map(({ target }) => target));
  const isEntity = (value: unknown): boolean =>
    value instanceof EntitySchema || (typeof value === 'function' && storage.filterTables(value).length > 0);
  return [...new Set([...entities, ...named].filter(isEntity))];
}

export function isTestFile(file: string): boolean {
  return /[.-](spec|test)\.[cm]?tsx?$/.test(file);
}

/** A pattern may point at the build's output. Loading that beside the source would make each class twice. */
function sourcesMatching(pattern: string, project: Project): string[] {
  const slashed = (path: string): string => resolve(path).replaceAll('\\', '/');
  const absolute = slashed(pattern).replace(/\.([cm]?)js$/, '.$1{ts,js}');
  const output = `${slashed(project.options.outDir!)}/`;
  const sources = new Set(project.files);
  let patterns = [absolute];
  if (absolute.startsWith(output)) {
    // The output's layout starts at some folder that holds source files.
    const roots = new Set(
      [...sources].flatMap((file) => [...file.matchAll(/\//g)].map(({ index }) => file.slice(0, index + 1))),
    );
    const within = [...roots].filter((root) => root.startsWith(slashed(project.folder)));
    patterns = within.map((root) => root + absolute.slice(output.length));
  }
  const ignored = ['**/node_modules/**'];
  const matches = globSync(patterns, { absolute: true, ignore: absolute.includes('/node_modules/') ? [] : ignored });
  const own = matches.filter((file) => sources.has(file));
  if (own.length > 0 || absolute.startsWith(output)) return own;
  return matches.filter((file) => /\.[cm]?js$/.test(file));
}

/** Connects with a DataSource of its own, which has the project's options but for those that change the database. */
export async function connect(options: DataSourceOptions, entities: unknown[]): Promise<DataSource> {
  const { type, database } = options;
  if (type === 'better-sqlite3' && database !== ':memory:' && !existsSync(database)) {
    throw new CannotCheck(`There is no SQLite database at ${resolve(database)}. Create it, and run its migrations.`);
  }
  const patience = type === 'postgres' ? { connectTimeoutMS: 10_000 } : {};
  let dataSource: DataSource | undefined;
  try {
    dataSource = new DataSource({ ...patience, ...options, ...CHANGES_NOTHING, entities } as DataSourceOptions);
    return await initialize.value!.call(dataSource);
  } catch (error) {
    const isOfEntities =
      dataSource === undefined ||
      /metadata|Entity|Column|Relation/.test(`${(error as Error).name} ${describeError(error)}`);
    throw new CannotCheck(
      isOfEntities
        ? `TypeORM refuses the DataSource: ${describeError(error)}`
        : `Cannot connect to the database: ${describeError(error).replace(/\.$/, '')}. Start it, or correct the DataSource's options.`,
    );
  }
}
