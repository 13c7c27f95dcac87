// This folder runs transactions. A Database knows which transaction the running code is in, and so which provider
// lends it a connection. propagation.ts decides whether a call joins or begins one, transaction.ts takes it from BEGIN
// to its outcome, and typeorm/ makes TypeORM's own calls take part.

import { Logger } from '@nestjs/common';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { dataSourceClosed, type ConnectionProvider, type LeaseRequest } from '../connection/connection-provider.js';
import { PinnedProvider } from '../connection/pinned.provider.js';
import { PooledProvider } from '../connection/pooled.provider.js';
import { SingleProvider } from '../connection/single.provider.js';
import { createDialect } from '../dialect/create-dialect.js';
import type { Dialect } from '../dialect/dialect.js';
import { DatabaseError } from '../errors/database.errors.js';
import { runTransaction, type RunDefinition, type TransactionWork } from './run-transaction.js';
import { SchemaChanges } from './schema-changes.js';
import type { TenancyOptions } from './tenancy/tenancy-options.js';
import type { TenantContext } from './tenancy/tenant-context.js';
import { TransactionContext, type FrameStorage } from './transaction-context.js';
import { Transaction } from './transaction.js';
import { TypeOrmBridge, type BridgedDatabase } from './typeorm/typeorm.bridge.js';
import { dataSourceOf, defaultIsolation } from './typeorm/typeorm.internals.js';

export interface DatabaseSettings {
  /** Confines each call to one tenant's rows. */
  tenancy?: TenancyOptions;
  /** The timeout of every statement that has none of its own. */
  timeoutMs?: number;
  /** Gives the EntityManager of a transaction that another library has open, so that Artery runs in it. */
  externalTransaction?: (dataSource: DataSource) => EntityManager | undefined;
  /**
   * Which arguments of a CRUD write an entity's listeners run on: `'all'`, or as in TypeORM only `'instances'` of its
   * class. Default: `'all'`.
   */
  listeners?: 'all' | 'instances';
  /** Whether reads load the relations that an entity declares as eager. Unset, they do not, and start-up warns. */
  eager?: boolean;
  /**
   * With `true`, writes change and remove stored related rows as TypeORM's `save` does. Unset, a list that `update`
   * leaves unwritten logs a warning, and with `false` it does not.
   */
  cascade?: boolean;
}

const logger = new Logger('Artery');

/** One DataSource of one app. */
export class Database implements BridgedDatabase {
  readonly dialect: Dialect;
  readonly context: TransactionContext<Transaction>;
  readonly bridge: TypeOrmBridge;
  /** Lends connections to code that is in no transaction. */
  defaultProvider: ConnectionProvider;
  /** Takes connections from the DataSource itself. */
  readonly connections: PooledProvider | SingleProvider;
  readonly schemaChanges = new SchemaChanges(() => this.current());
  private readonly warnedCallers = new Set<string>();

  constructor(
    readonly dataSource: DataSource,
    readonly settings: DatabaseSettings,
    storage: FrameStorage<Transaction>,
    readonly tenancy: TenantContext | undefined,
    private readonly onClosed: () => void,
  ) {
    this.dialect = createDialect(dataSource);
    this.context = new TransactionContext(storage);
    this.defaultProvider = this.connections = this.dialect.features.singleConnection
      ? new SingleProvider(dataSource, this.dialect, () => this.context.enclosing(), settings.timeoutMs)
      : new PooledProvider(dataSource, this.dialect, settings.timeoutMs);
    this.bridge = new TypeOrmBridge(this);
  }

  get sharesOneConnection(): boolean {
    return this.dialect.features.singleConnection || this.defaultProvider !== this.connections;
  }

  /** The transaction of the running code, which may have ended. */
  current(): Transaction | undefined {
    const frame = this.context.frame();
    if (!this.settings.externalTransaction || (frame && !frame.isExternal?.())) return frame?.active;
    const manager = this.externalManager();
    return manager && this.bridge.transactionOf(manager);
  }

  /** Lends connections to the running code. The provider stays that of this transaction, whoever uses it later. */
  provider(): ConnectionProvider {
    return this.current() ?? this.defaultProvider;
  }

  /**
   * A runner for listeners and subscribers, with its `manager` and `broadcaster`. It holds no connection: each of its
   * statements takes a lease of its own. So use it only while you hold no lease.
   */
  runner(): QueryRunner {
    return this.bridge.currentRunner() ?? this.bridge.outsideRunner();
  }

  /**
   * Runs `work` all or none: in a transaction of its own, or under a savepoint of the caller's. A `DatabaseError` fails
   * the caller's transaction too, as it does when the work is one statement.
   */
  async atomically<Result>(work: () => Promise<Result>, { statement, timeoutMs }: LeaseRequest = {}): Promise<Result> {
    const outer = this.current();
    try {
      return await this.runInNew(outer, { statement, waitMs: timeoutMs }, () => work());
    } catch (error) {
      if (error instanceof DatabaseError) outer?.fail(error);
      throw error;
    }
  }

  /** Runs a call that has work to do before its write, so that later calls in its transaction do not overtake it. */
  inTurn<Result>(call: () => Promise<Result>): Promise<Result> {
    return this.current()?.inTurn(call) ?? call();
  }

  /**
   * Waits for promises of the caller's. They may need statements that wait for this call, so it gives up its turn
   * unless they settle at once.
   */
  async awaitGiven(promises: readonly unknown[]): Promise<void> {
    const turn = this.context.frame()?.turn;
    const timer = turn && setImmediate(() => turn.order.end(turn));
    try {
      await Promise.all(promises);
    } finally {
      clearImmediate(timer);
    }
  }

  /** Runs `work` in a new savepoint of `outer`, or with none in a new transaction. */
  runInNew<Result>(
    outer: Transaction | undefined,
    definition: RunDefinition,
    work: TransactionWork<Result>,
  ): Promise<Result> {
    if (outer) {
      return runTransaction(this.bridge, outer, { ...definition, nested: true, retries: 0, readOnly: false }, work);
    }
    const isolation = definition.isolation ?? defaultIsolation(this.dataSource);
    return runTransaction(this.bridge, this.defaultProvider, { ...definition, isolation }, work);
  }

  /** Called before a write. A call that joins a transaction cannot make it read-only, which its author may not know. */
  warnIfReadOnly(): void {
    const caller = this.context.frame()?.readOnlyCaller;
    if (caller === undefined || this.warnedCallers.has(caller)) return;
    this.warnedCallers.add(caller);
    logger.warn(
      `${caller} has readOnly: true, but it joined a transaction that can write, and it writes. ` +
        "To have the database refuse its writes, give it propagation: 'requiresNew'.",
    );
  }

  /** The manager of the transaction that another library has open, if the app has named one. */
  externalManager(): EntityManager | undefined {
    const manager = this.settings.externalTransaction?.(this.dataSource);
    // Outside a transaction, a library may give the DataSource's own manager. That one asks Artery, which would loop.
    return manager && dataSourceOf(manager) === this.dataSource && !this.bridge.follows(manager) ? manager : undefined;
  }

  /** Serves the whole app from one transaction, and gives the function that rolls it back. */
  async pin(): Promise<() => Promise<void>> {
    const begin = (provider: ConnectionProvider, statement: string | undefined): Promise<Transaction> =>
      Transaction.begin(this.bridge, provider, { statement, silent: true, pinned: true });
    const pinned = await begin(this.connections, 'withRollback');
    this.defaultProvider = new PinnedProvider(pinned, (statement) => begin(pinned, statement));
    return async () => {
      await pinned.rollback();
      this.defaultProvider = this.connections;
    };
  }

  /** Rolls back what is open, and refuses new work until `destroy` has closed the DataSource. */
  async closeWith(destroy: () => Promise<void>): Promise<void> {
    const closed = this.connections.close();
    for (const transaction of this.bridge.open) transaction.abort(dataSourceClosed(transaction.definition.statement));
    try {
      await closed;
      await destroy();
    } finally {
      // A DataSource may be initialised again. Until it is, it refuses work by itself.
      this.connections.reopen();
      this.onClosed();
    }
  }
}
