import { AsyncResource } from 'node:async_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { createDialect } from '../dialect/create-dialect.js';
import type { Dialect } from '../dialect/dialect.js';
import { ISOLATION_LEVELS, type IsolationLevel } from '../dialect/transaction-control.js';
import { translateError } from '../dialect/translate-error.js';
import { DatabaseError } from '../errors/database.errors.js';
import { TransactionError } from '../errors/usage.errors.js';
import { Ambient, type FrameStorage } from './ambient.js';
import type { ConnectionSource, Database, LeaseRequest } from './database.js';
import type { Connections, Origin } from './origin.js';
import { PinnedOrigin } from './pinned.origin.js';
import { PoolOrigin } from './pool.origin.js';
import { dataSourceClosed, transactionEnded } from './refusals.js';
import { runScope, type ScopePlan } from './run-scope.js';
import { Scope } from './scope.js';
import { SingleOrigin } from './single.origin.js';
import type { TransactionOptions } from './transaction-options.js';
import { TypeOrmBridge, type Bridged } from './typeorm.bridge.js';
import { dataSourceOf, defaultIsolation } from './typeorm.internals.js';

export interface DatabaseSettings {
  timeoutMs?: number;
  externalTransaction?: (dataSource: DataSource) => EntityManager | undefined;
}

type Work<Result> = () => Result | Promise<Result>;

/** Decides which transaction, if any, a call on one DataSource belongs to. */
export class ManagedDatabase implements Database, Bridged {
  readonly dialect: Dialect;
  readonly ambient: Ambient;
  readonly bridge: TypeOrmBridge;
  origin: Origin;
  private readonly connections: Connections;

  constructor(
    readonly dataSource: DataSource,
    private readonly settings: DatabaseSettings,
    storage: FrameStorage,
    private readonly onClosed: () => void,
  ) {
    this.dialect = createDialect(dataSource);
    this.ambient = new Ambient(storage);
    this.origin = this.connections = this.dialect.features.singleConnection
      ? new SingleOrigin(dataSource, this.dialect, this.ambient, settings.timeoutMs)
      : new PoolOrigin(dataSource, this.dialect, settings.timeoutMs);
    this.bridge = new TypeOrmBridge(this);
  }

  get isShared(): boolean {
    return this.dialect.features.singleConnection || this.origin !== this.connections;
  }

  /** The caller's transaction, which may have ended. */
  current(): Scope | undefined {
    const frame = this.ambient.frame();
    if (!this.settings.externalTransaction || (frame && !frame.isExternal?.())) return frame?.active;
    const manager = this.externalManager();
    return manager && this.bridge.scopeOf(manager);
  }

  source(): ConnectionSource {
    return this.current() ?? this.origin;
  }

  runner(): QueryRunner {
    return this.bridge.currentRunner() ?? this.bridge.outsideRunner();
  }

  async atomically<Result>(work: () => Promise<Result>, request: LeaseRequest = {}): Promise<Result> {
    const outer = this.current();
    try {
      return await this.open(outer, { statement: request.statement, waitMs: request.timeoutMs }, () => work());
    } catch (error) {
      if (error instanceof DatabaseError) outer?.fail(error);
      throw error;
    }
  }

  async run<Result>(work: Work<Result>, options: TransactionOptions, statement?: string): Promise<Result> {
    const { propagation = 'required', isolation, readOnly, timeoutMs, retries } = options;
    const plan = { statement, isolation, readOnly, timeoutMs, retries };
    const refuse = (message: string): TransactionError => new TransactionError(message, { statement });
    const unsupported = this.unsupported(options);
    if (unsupported) throw refuse(unsupported);

    if (propagation === 'requiresNew') return await this.open(undefined, plan, () => work());
    if (propagation === 'notSupported') {
      if (this.dialect.features.singleConnection && this.ambient.around()) {
        throw refuse(this.needsSecondConnection("Propagation 'notSupported' inside a transaction"));
      }
      return await this.ambient.outside(work);
    }
    const outer = this.current();
    if (!outer) {
      if (propagation === 'supports' || propagation === 'never') return await work();
      if (propagation !== 'mandatory') return await this.open(undefined, plan, () => work());
      throw refuse("Propagation 'mandatory' needs an open transaction. Call it from one, or use 'required'.");
    }
    if (!outer.isOpen) throw transactionEnded(statement);
    if (propagation === 'never') {
      throw refuse("Propagation 'never' was called inside a transaction. Call it outside, or use 'notSupported'.");
    }
    this.checkIsolation(outer, plan);
    if (propagation === 'nested') return await this.open(outer, plan, () => work());
    try {
      return await this.ambient.inside(outer, work);
    } catch (error) {
      outer.fail(translateError(this.dialect, error));
      throw error;
    }
  }

  /** Says why this database can never run a transaction with these options, if it cannot. */
  unsupported({ propagation }: TransactionOptions): string | undefined {
    const impossible = propagation === 'requiresNew' && this.dialect.features.singleConnection;
    return impossible ? this.needsSecondConnection("Propagation 'requiresNew'") : undefined;
  }

  async runForTypeOrm<Result>(
    outer: Scope | undefined,
    isolation: IsolationLevel | undefined,
    work: (manager: EntityManager) => Promise<Result>,
  ): Promise<Result> {
    if (outer && !outer.root.options.byTypeOrm) this.checkIsolation(outer, { isolation });
    return await this.open(outer, { isolation, byTypeOrm: true }, (scope) => {
      const { manager } = this.bridge.runnerOf(scope);
      if (!this.settings.externalTransaction) return work(manager);
      // A library that opens its transactions this way notes the manager in the context that the callback starts in.
      const isExternal = AsyncResource.bind(() => this.externalManager() === manager);
      return this.ambient.inside(scope, () => work(manager), isExternal);
    });
  }

  /** Serves the whole app from one transaction, and gives the function that rolls it back. */
  async pin(): Promise<() => Promise<void>> {
    const statement = 'withRollback';
    const pin = new Scope(this.bridge, await this.connections.hold({ statement }), { statement, silent: true });
    await pin.begin();
    this.origin = new PinnedOrigin(this.bridge, pin);
    return async () => {
      await pin.rollback();
      this.origin = this.connections;
    };
  }

  async closeWhile(destroy: () => Promise<void>): Promise<void> {
    const closed = this.connections.close();
    for (const scope of this.bridge.open) scope.abort(dataSourceClosed(scope.options.statement));
    try {
      await closed;
      await destroy();
    } finally {
      // A DataSource may be initialised again. Until it is, it refuses work by itself.
      this.connections.reopen();
      this.onClosed();
    }
  }

  private open<Result>(
    outer: Scope | undefined,
    plan: ScopePlan,
    work: (scope: Scope) => Result | Promise<Result>,
  ): Promise<Result> {
    if (outer) {
      const savepoint = { ...plan, nested: true, retries: 0, readOnly: false };
      return runScope(this.bridge, (request) => outer.lease(request), savepoint, work);
    }
    const isolation = plan.isolation ?? defaultIsolation(this.dataSource);
    return runScope(this.bridge, (request) => this.origin.hold(request), { ...plan, isolation }, work);
  }

  private externalManager(): EntityManager | undefined {
    const manager = this.settings.externalTransaction?.(this.dataSource);
    // Outside a transaction, a library may well give the DataSource's own manager, which would ask Artery back.
    return manager && dataSourceOf(manager) === this.dataSource && !this.bridge.isFollower(manager)
      ? manager
      : undefined;
  }

  private checkIsolation({ root }: Scope, { isolation, statement }: ScopePlan): void {
    // The level of a transaction that a QueryRunner's owner started is not known.
    if (!isolation || root.options.boundary) return;
    const actual = this.dialect.transactions.isolationOf(root.options.isolation);
    if (ISOLATION_LEVELS.indexOf(isolation) > ISOLATION_LEVELS.indexOf(actual)) {
      throw new TransactionError(
        `It needs isolation '${isolation}', but would join a transaction that has '${actual}'. ` +
          "Give the outer transaction that level, or use propagation 'requiresNew'.",
        { statement },
      );
    }
  }

  private needsSecondConnection(what: string): string {
    return `${what} needs a second connection, and ${this.dialect.name} has only one. Use 'nested', or afterCommit.`;
  }
}
