import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import type { IsolationLevel } from '../dialect/transaction-control.js';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { adoptTransaction } from './adopt-transaction.js';
import type { Ambient } from './ambient.js';
import type { Origin } from './origin.js';
import type { Scope } from './scope.js';
import { StandIn, type StandInContext } from './stand-in.runner.js';
import { optionsFault } from './transaction-options.js';
import {
  bareRunner,
  broadcast,
  connectionOf,
  followRunner,
  override,
  type TransactionEvent,
} from './typeorm.internals.js';

/** What the bridge needs of the database that it serves. */
export interface Bridged {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly ambient: Ambient;
  readonly origin: Origin;
  /** Whether all callers share one connection, so that even a new QueryRunner must take turns. */
  readonly isShared: boolean;
  current(): Scope | undefined;
  runForTypeOrm<Result>(
    outer: Scope | undefined,
    isolation: IsolationLevel | undefined,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result>;
  closeWhile(destroy: () => Promise<void>): Promise<void>;
}

/** Makes one DataSource's own API take part in Artery's transactions. It changes that object, and no prototype. */
export class TypeOrmBridge implements StandInContext {
  readonly open = new Set<Scope>();
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly ambient: Ambient;
  private readonly standIns = new WeakMap<QueryRunner, StandIn>();
  private readonly adopted = new WeakMap<QueryRunner, Scope>();
  private readonly followers = new WeakSet<EntityManager>();

  constructor(private readonly database: Bridged) {
    this.dataSource = database.dataSource;
    this.dialect = database.dialect;
    this.ambient = database.ambient;
    this.follow(this.dataSource.manager);
    this.overrideDataSource();
  }

  get origin(): Origin {
    return this.database.origin;
  }

  /** Makes a manager that has no runner of its own use the caller's transaction. */
  follow(manager: EntityManager): EntityManager {
    if (this.followers.has(manager)) return manager;
    this.followers.add(manager);
    followRunner(manager, () => this.currentRunner());
    override(manager, {
      transaction: this.transactionMethod(() => {
        const scope = this.database.current();
        // In TypeORM, and in the libraries that build 'requiresNew' on it, one such call inside another is independent.
        return scope?.root.options.byTypeOrm && !this.dialect.features.singleConnection ? undefined : scope;
      }),
    });
    return manager;
  }

  isFollower(manager: EntityManager): boolean {
    return this.followers.has(manager);
  }

  currentRunner(): QueryRunner | undefined {
    const scope = this.database.current();
    return scope && this.runnerOf(scope);
  }

  /** One a transaction, savepoints included, since subscribers tell transactions apart by their runner. */
  runnerOf({ root }: Scope): QueryRunner {
    return (root.runner ??= this.createStandIn(root.hold.runner, root).runner);
  }

  outsideRunner(): QueryRunner {
    return this.createStandIn(bareRunner(this.dataSource, 'master')).runner;
  }

  /** The transaction that a manager's runner is in, or was in when Artery last saw it. */
  scopeOf({ queryRunner: runner }: EntityManager): Scope | undefined {
    if (!runner) return undefined;
    const standIn = this.standIns.get(runner);
    if (standIn) return standIn.scope();
    const known = this.adopted.get(runner);
    if ((known && !known.outcome) || !runner.isTransactionActive || runner.isReleased) return known;
    const scope = adoptTransaction(this, runner, connectionOf(runner), (home) => {
      const created = this.createStandIn(home.hold.runner, home);
      home.runner = created.runner;
      return created;
    });
    this.adopted.set(runner, scope);
    return scope;
  }

  announce(event: TransactionEvent, scope: Scope): Promise<void> | undefined {
    if (this.dataSource.subscribers.length === 0) return undefined;
    const tell = (): Promise<void> => broadcast(this.runnerOf(scope), event);
    return scope.outcome ? tell() : this.ambient.inside(scope, tell);
  }

  transactionMethod(outer: () => Scope | undefined): EntityManager['transaction'] {
    return async <Result>(first: unknown, second?: unknown): Promise<Result> => {
      const [isolation, work] = typeof first === 'function' ? [undefined, first] : [first ?? undefined, second];
      const fault = typeof work === 'function' ? optionsFault({ isolation }) : 'transaction() needs a callback.';
      if (fault) throw new InvalidArgumentError(fault);
      return this.database.runForTypeOrm(
        outer(),
        isolation as IsolationLevel | undefined,
        work as (manager: EntityManager) => Promise<Result>,
      );
    };
  }

  private createStandIn(model: QueryRunner, home?: Scope): StandIn {
    const standIn = new StandIn(this, model, home);
    this.standIns.set(standIn.runner, standIn);
    return standIn;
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
      createQueryRunner: (mode) => (database.isShared ? this.outsideRunner() : createQueryRunner(mode)),
      createEntityManager: (runner) => (runner ? createEntityManager(runner) : this.follow(createEntityManager())),
      destroy: () => database.closeWhile(destroy),
    });
  }
}
