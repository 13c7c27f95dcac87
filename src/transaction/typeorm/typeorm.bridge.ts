// This folder lets Artery and TypeORM share a transaction. TypeORM's repositories run in a transaction that Artery
// opened, and Artery's statements can run in one that TypeORM opened (adopt-transaction.ts).
import { AsyncResource } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { ConnectionProvider } from '../../connection/connection-provider.js';
import { bareRunner } from '../../connection/typeorm.internals.js';
import type { Dialect } from '../../dialect/dialect.js';
import type { IsolationLevel } from '../../dialect/transaction-control.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { checkIsolation } from '../isolation.js';
import type { RunDefinition, TransactionWork } from '../run-transaction.js';
import type { SchemaChanges } from '../schema-changes.js';
import type { TenantContext } from '../tenancy/tenant-context.js';
import type { TransactionContext } from '../transaction-context.js';
import { faultOfTransactionOptions } from '../transaction-options.js';
import type { Transaction } from '../transaction.js';
import { adoptTransaction } from './adopt-transaction.js';
import { QueryRunnerProxy, type ProxyEnvironment } from './query-runner.proxy.js';
import { broadcast, clientOf, followRunner, override, type TransactionEvent } from './typeorm.internals.js';

/** What the bridge needs of the database that it serves. */
export interface BridgedDatabase {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly context: TransactionContext<Transaction>;
  readonly tenancy: TenantContext | undefined;
  readonly defaultProvider: ConnectionProvider;
  readonly schemaChanges: SchemaChanges;
  /** Whether all callers share one connection, so that even a new QueryRunner must take turns. */
  readonly sharesOneConnection: boolean;
  readonly settings: { readonly externalTransaction?: unknown };
  current(): Transaction | undefined;
  runInNew<Result>(
    outer: Transaction | undefined,
    definition: RunDefinition,
    work: TransactionWork<Result>,
  ): Promise<Result>;
  warnIfReadOnly(): void;
  externalManager(): EntityManager | undefined;
  closeWith(destroy: () => Promise<void>): Promise<void>;
}

/** Makes one DataSource's own API take part in Artery's transactions. It changes that object, and no prototype. */
export class TypeOrmBridge implements ProxyEnvironment {
  readonly open = new Set<Transaction>();
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly context: TransactionContext<Transaction>;
  readonly tenancy: TenantContext | undefined;
  readonly schemaChanges: SchemaChanges;
  private readonly proxies = new WeakMap<QueryRunner, QueryRunnerProxy>();
  private readonly adopted = new WeakMap<QueryRunner, Transaction>();
  private readonly followers = new WeakSet<EntityManager>();

  constructor(private readonly database: BridgedDatabase) {
    this.dataSource = database.dataSource;
    this.dialect = database.dialect;
    this.context = database.context;
    this.tenancy = database.tenancy;
    this.schemaChanges = database.schemaChanges;
    this.follow(this.dataSource.manager);
    this.overrideDataSource();
  }

  get defaultProvider(): ConnectionProvider {
    return this.database.defaultProvider;
  }

  /** Makes a manager that has no runner of its own use the caller's transaction. */
  follow(manager: EntityManager): EntityManager {
    if (this.followers.has(manager)) return manager;
    this.followers.add(manager);
    followRunner(manager, () => this.currentRunner());
    override(manager, {
      transaction: this.transactionMethod(() => {
        const transaction = this.database.current();
        // In TypeORM, and in the libraries that build 'requiresNew' on it, one such call inside another is independent.
        return transaction?.root.definition.byTypeOrm && !this.dialect.features.singleConnection
          ? undefined
          : transaction;
      }),
    });
    return manager;
  }

  follows(manager: EntityManager): boolean {
    return this.followers.has(manager);
  }

  currentRunner(): QueryRunner | undefined {
    const transaction = this.database.current();
    return transaction && this.runnerOf(transaction);
  }

  /** A transaction and its savepoints share one runner, since subscribers tell transactions apart by their runner. */
  runnerOf({ root }: Transaction): QueryRunner {
    return (root.runner ??= this.createProxy(root.ownLease.runner, root).runner);
  }

  outsideRunner(): QueryRunner {
    return this.createProxy(bareRunner(this.dataSource, 'master')).runner;
  }

  /** The transaction that a manager's runner is in, or was in when Artery last saw it. */
  transactionOf({ queryRunner: runner }: EntityManager): Transaction | undefined {
    if (!runner) return undefined;
    const proxy = this.proxies.get(runner);
    if (proxy) return proxy.transaction();
    const known = this.adopted.get(runner);
    if ((known && !known.outcome) || !runner.isTransactionActive || runner.isReleased) return known;
    const transaction = adoptTransaction(this, runner, clientOf(runner), (owner) => {
      const created = this.createProxy(owner.ownLease.runner, owner);
      owner.runner = created.runner;
      return created;
    });
    this.adopted.set(runner, transaction);
    return transaction;
  }

  announce(event: TransactionEvent, transaction: Transaction): Promise<void> | undefined {
    if (this.dataSource.subscribers.length === 0) return undefined;
    const tell = (): Promise<void> => broadcast(this.runnerOf(transaction), event);
    return transaction.outcome ? tell() : this.context.inside(transaction, tell);
  }

  transactionMethod(outer: () => Transaction | undefined): EntityManager['transaction'] {
    return async <Result>(first: unknown, second?: unknown): Promise<Result> => {
      const [isolation, work] = typeof first === 'function' ? [undefined, first] : [first ?? undefined, second];
      const fault =
        typeof work === 'function' ? faultOfTransactionOptions({ isolation }) : 'transaction() needs a callback.';
      if (fault) throw new InvalidArgumentError(fault);
      return this.runCallback(
        outer(),
        isolation as IsolationLevel | undefined,
        work as (manager: EntityManager) => Promise<Result>,
      );
    };
  }

  beforeWrite(): void {
    this.database.warnIfReadOnly();
  }

  private async runCallback<Result>(
    outer: Transaction | undefined,
    isolation: IsolationLevel | undefined,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    const { database } = this;
    const checking = outer && !outer.root.definition.byTypeOrm && checkIsolation(this.dialect, outer, { isolation });
    if (checking) await checking;
    return await database.runInNew(outer, { isolation, byTypeOrm: true }, (transaction) => {
      const { manager } = this.runnerOf(transaction);
      if (!database.settings.externalTransaction) return work(manager);
      // A library that opens its transactions this way notes the manager in the async context of the callback.
      const isExternal = AsyncResource.bind(() => database.externalManager() === manager);
      return this.context.inside(transaction, () => work(manager), { isExternal });
    });
  }

  private createProxy(model: QueryRunner, owner?: Transaction): QueryRunnerProxy {
    const proxy = new QueryRunnerProxy(this, model, owner);
    this.proxies.set(proxy.runner, proxy);
    return proxy;
  }

  private overrideDataSource(): void {
    const { dataSource, database } = this;
    const query = dataSource.query.bind(dataSource);
    const createQueryBuilder = dataSource.createQueryBuilder.bind(dataSource) as (...args: unknown[]) => never;
    const createQueryRunner = dataSource.createQueryRunner.bind(dataSource);
    const createEntityManager = dataSource.createEntityManager.bind(dataSource);
    const destroy = dataSource.destroy.bind(dataSource);
    override(dataSource, {
      query: (text, parameters, runner) => query(text, parameters, runner ?? this.currentRunner()),
      createQueryBuilder: (entityOrRunner?: unknown, alias?: unknown, runner?: unknown) =>
        alias
          ? createQueryBuilder(entityOrRunner, alias, runner ?? this.currentRunner())
          : createQueryBuilder(entityOrRunner ?? this.currentRunner()),
      createQueryRunner: (mode) =>
        database.sharesOneConnection ? this.outsideRunner() : this.schemaChanges.watch(createQueryRunner(mode)),
      createEntityManager: (runner) => (runner ? createEntityManager(runner) : this.follow(createEntityManager())),
      destroy: () => database.closeWith(destroy),
    });
  }
}
