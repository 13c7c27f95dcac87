import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource } from 'typeorm';
import { DefinitionError, TransactionError } from '../errors/usage.errors.js';
import { Database, type DatabaseSettings } from './database.js';
import { TenantContext } from './tenancy/tenant-context.js';
import type { FrameStorage } from './transaction-context.js';
import type { Transaction } from './transaction.js';

/** Finds an app's DataSources. A name is the one given to `TypeOrmModule`; none means the default or the only one. */
export interface DataSourceLocator {
  /** The names of all, whether or not Nest has built them yet. */
  names(): string[];
  /**
   * The DataSource, or a promise of it while Nest is still building it. An unknown or ambiguous name throws a
   * `DefinitionError` that lists the names.
   */
  locate(name: string | undefined): DataSource | Promise<DataSource>;
}

/** The databases of one app, by the names of their DataSources. */
export class Databases {
  /** Absent in an app that does not set `tenancy`. */
  readonly tenancy: TenantContext | undefined;
  private readonly storage: FrameStorage<Transaction> = new AsyncLocalStorage();
  private readonly byName = new Map<string | undefined, Database>();
  private readonly byDataSource = new Map<DataSource, Database>();
  private pinned = false;

  constructor(
    private readonly locator: DataSourceLocator,
    private readonly settings: DatabaseSettings,
  ) {
    this.tenancy = settings.tenancy === undefined ? undefined : new TenantContext(settings.tenancy);
  }

  /** The database, or a promise of it while Nest is still building its DataSource. */
  resolve(name?: string): Database | Promise<Database> {
    const known = this.byName.get(name);
    if (known) return known;
    const located = this.locator.locate(name);
    return 'then' in located ? located.then((built) => this.register(name, built)) : this.register(name, located);
  }

  get(name?: string): Database {
    const database = this.resolve(name);
    if (database instanceof Database) return database;
    database.catch(() => undefined);
    throw new DefinitionError('The DataSource is not built yet. Inject it into the provider that needs it this early.');
  }

  /** All that Artery supports. An app may have others beside them, as long as nothing of Artery's names one. */
  async resolveAll(): Promise<Database[]> {
    const results = await Promise.allSettled(this.locator.names().map(async (name) => this.resolve(name)));
    const refusal = results.find((result) => result.status === 'rejected');
    if (refusal && this.byDataSource.size === 0) throw refusal.reason;
    return [...this.byDataSource.values()];
  }

  of(dataSource: DataSource | undefined): Database | undefined {
    return dataSource && this.byDataSource.get(dataSource);
  }

  /** The caller's innermost transaction, on whichever DataSource. */
  innermost(): Transaction | undefined {
    const frames = this.storage.getStore() ?? [];
    const depth = ({ context }: Database): number => frames.findIndex((frame) => frame.context === context);
    const databases = [...this.byDataSource.values()].sort((a, b) => depth(b) - depth(a));
    return databases.map((database) => database.current()).find((transaction) => transaction !== undefined);
  }

  /** Runs `work` while each database serves the whole app from one transaction, and rolls those back. */
  async whilePinned<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    if (this.pinned || this.innermost()) {
      throw new TransactionError(
        'withRollback was called inside a transaction, or while another call of it runs on this app. ' +
          'Await each call, and give tests that run at the same time an app each.',
      );
    }
    this.pinned = true;
    this.tenancy?.pin();
    const rollbacks: (() => Promise<void>)[] = [];
    try {
      for (const database of await this.resolveAll()) {
        if (database.dataSource.isInitialized) rollbacks.push(await database.pin());
      }
      return await work();
    } finally {
      await Promise.all(rollbacks.map((rollback) => rollback()));
      this.pinned = false;
    }
  }

  private register(name: string | undefined, dataSource: DataSource): Database {
    const database =
      this.byDataSource.get(dataSource) ??
      new Database(dataSource, this.settings, this.storage, this.tenancy, () => this.retire());
    this.byDataSource.set(dataSource, database);
    this.byName.set(name, database);
    return database;
  }

  /** Before Node 24, a storage that was ever used slows every promise of the process until it is disabled. */
  private retire(): void {
    if ([...this.byDataSource.keys()].some(({ isInitialized }) => isInitialized)) return;
    this.storage.disable();
    this.tenancy?.retire();
  }
}
