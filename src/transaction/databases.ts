import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource } from 'typeorm';
import { DefinitionError, TransactionError } from '../errors/usage.errors.js';
import type { FrameStorage } from './ambient.js';
import type { DataSourceLocator } from './data-source.locator.js';
import { ManagedDatabase, type DatabaseSettings } from './managed-database.js';
import type { Scope } from './scope.js';

/** The databases of one app, by the names of their DataSources. */
export class Databases {
  private readonly storage: FrameStorage = new AsyncLocalStorage();
  private readonly byName = new Map<string | undefined, ManagedDatabase>();
  private readonly byDataSource = new Map<DataSource, ManagedDatabase>();
  private pinned = false;

  constructor(
    private readonly locator: DataSourceLocator,
    private readonly settings: DatabaseSettings,
  ) {}

  /** The database, or a promise of it while Nest is still building its DataSource. */
  resolve(name?: string): ManagedDatabase | Promise<ManagedDatabase> {
    const known = this.byName.get(name);
    if (known) return known;
    const located = this.locator.locate(name);
    return 'then' in located ? located.then((built) => this.register(name, built)) : this.register(name, located);
  }

  get(name?: string): ManagedDatabase {
    const database = this.resolve(name);
    if (database instanceof ManagedDatabase) return database;
    database.catch(() => undefined);
    throw new DefinitionError('The DataSource is not built yet. Inject it into the provider that needs it this early.');
  }

  /** All that Artery supports. An app may have others beside them, as long as nothing of Artery's names one. */
  async resolveAll(): Promise<ManagedDatabase[]> {
    const results = await Promise.allSettled(this.locator.names().map(async (name) => this.resolve(name)));
    const refusal = results.find((result) => result.status === 'rejected');
    if (refusal && this.byDataSource.size === 0) throw refusal.reason;
    return [...this.byDataSource.values()];
  }

  of(dataSource: DataSource | undefined): ManagedDatabase | undefined {
    return dataSource && this.byDataSource.get(dataSource);
  }

  /** The caller's innermost transaction, on whichever DataSource. */
  innermost(): Scope | undefined {
    const frames = this.storage.getStore() ?? [];
    const depth = ({ ambient }: ManagedDatabase): number => frames.findIndex(({ owner }) => owner === ambient);
    const databases = [...this.byDataSource.values()].sort((a, b) => depth(b) - depth(a));
    return databases.map((database) => database.current()).find((scope) => scope !== undefined);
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

  private register(name: string | undefined, dataSource: DataSource): ManagedDatabase {
    const database =
      this.byDataSource.get(dataSource) ??
      new ManagedDatabase(dataSource, this.settings, this.storage, () => this.retire());
    this.byDataSource.set(dataSource, database);
    this.byName.set(name, database);
    return database;
  }

  /** Before Node 24, a storage that was ever used slows every promise of the process until it is disabled. */
  private retire(): void {
    if ([...this.byDataSource.keys()].every(({ isInitialized }) => !isInitialized)) this.storage.disable();
  }
}
