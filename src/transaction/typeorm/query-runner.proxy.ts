import { performance } from 'node:perf_hooks';
import type { EntityManager, QueryRunner } from 'typeorm';
import type { ConnectionLease, ConnectionProvider } from '../../connection/connection-provider.js';
import { CANCEL_LAG_MS } from '../../connection/timeouts.js';
import type { IsolationLevel } from '../../dialect/transaction-control.js';
import { translateError } from '../../dialect/translate-error.js';
import { TransactionError } from '../../errors/usage.errors.js';
import { mayChangeSchema, type SchemaChanges } from '../schema-changes.js';
import { Transaction, type TransactionEnvironment } from '../transaction.js';
import { broadcasterFor, defaultIsolation, override } from './typeorm.internals.js';

const WRITE = /^\s*(?:insert|update|delete|replace|merge|truncate)\b/i;

export interface ProxyEnvironment extends TransactionEnvironment {
  readonly defaultProvider: ConnectionProvider;
  readonly schemaChanges: SchemaChanges;
  /** Called before a statement of TypeORM's that writes. */
  beforeWrite(): void;
  /** `manager.transaction`, as a savepoint in `transaction` if there is one. */
  transactionMethod(transaction: () => Transaction | undefined): EntityManager['transaction'];
}

/**
 * The QueryRunner that TypeORM gets in place of a real one. It holds no connection: each statement takes a lease, so it
 * queues, fails its transaction and is refused after the end just as Artery's own statements are.
 */
export class QueryRunnerProxy {
  readonly runner: QueryRunner;
  /** The transactions that `startTransaction` opened, with the innermost last. */
  readonly started: Transaction[] = [];

  /** `owner` is the transaction that it stands for. Without one it serves code outside any. */
  constructor(
    private readonly environment: ProxyEnvironment,
    model: QueryRunner,
    private readonly owner?: Transaction,
  ) {
    // Inheriting from a real runner keeps its schema methods, which send their SQL through `this.query`.
    const runner = (this.runner = Object.create(model) as QueryRunner);
    const isActive = (): boolean => this.transaction() !== undefined;
    // TypeORM loads a lazy relation elsewhere once its runner is released. A late call must get Artery's error instead.
    const isReleased = (): boolean => owner?.outcome !== undefined && !this.isAfterOwner() && !this.activeInOwner();
    override(runner, {
      data: owner?.definition.boundary ? model.data : {},
      get isTransactionActive() {
        return isActive();
      },
      get isReleased() {
        return isReleased();
      },
      broadcaster: broadcasterFor(runner, model.broadcaster, (call) => this.aroundSubscribers(call)),
      connect: () =>
        this.use(({ lender, client }) => {
          if (lender instanceof Transaction) lender.sender.isExposed = true;
          return Promise.resolve(client);
        }),
      query: (...args: unknown[]) => {
        if (WRITE.test(args[0] as string)) environment.beforeWrite();
        const run = (): ReturnType<QueryRunner['query']> =>
          this.use((lease) => lease.runner.query(...(args as [string])));
        return mayChangeSchema(String(args[0])) ? environment.schemaChanges.during(run, this.transaction()) : run();
      },
      stream: (...args) => this.stream(args),
      startTransaction: (isolation) => this.start(isolation as IsolationLevel | undefined),
      commitTransaction: () => this.end('commit'),
      rollbackTransaction: () => this.end('rollback'),
      release: async () => (owner ? undefined : this.started.splice(0).at(0)?.rollback()),
    });
    override(environment.dataSource.createEntityManager(runner), {
      transaction: environment.transactionMethod(() => this.transaction()),
    });
  }

  /** The transaction that its next statement belongs to. */
  transaction(): Transaction | undefined {
    if (!this.owner || this.isAfterOwner()) return this.started.at(-1);
    return this.activeInOwner() ?? this.owner;
  }

  private activeInOwner(): Transaction | undefined {
    const active = this.environment.context.frame()?.active;
    return active?.root === this.owner ? active : undefined;
  }

  /** A subscriber's `afterTransactionCommit` may use the event's manager, as it may with a real runner. */
  private isAfterOwner(): boolean {
    const frame = this.environment.context.frame();
    return this.owner?.outcome !== undefined && frame !== undefined && frame.active === undefined;
  }

  private provider(): ConnectionProvider {
    return this.transaction() ?? this.environment.defaultProvider;
  }

  /** Lets a subscriber share the transaction of a `save`. With one connection, it would otherwise wait for it for ever. */
  private aroundSubscribers(call: () => unknown): unknown {
    const transaction = this.started.at(-1);
    return transaction && !this.owner ? this.environment.context.outside(call, transaction) : call();
  }

  private async use<Result>(work: (lease: ConnectionLease) => Promise<Result>): Promise<Result> {
    const lease = await this.provider().lease({});
    let cancelled: Promise<void> | undefined;
    const timer =
      lease.deadline &&
      setTimeout(
        () => (cancelled = lease.connection.cancel()),
        Math.max(0, lease.deadline - performance.now()) + CANCEL_LAG_MS,
      );
    let failure: unknown;
    try {
      return await work(lease);
    } catch (error) {
      failure = translateError(this.environment.dialect, error);
      throw error;
    } finally {
      clearTimeout(timer);
      // A cancel request that is still on its way would hit the next statement.
      if (cancelled) await cancelled;
      lease.release(failure);
    }
  }

  private stream(args: Parameters<QueryRunner['stream']>): ReturnType<QueryRunner['stream']> {
    return new Promise((resolve, reject) => {
      this.use(async ({ runner }) => {
        const stream = await runner.stream(...args);
        resolve(stream);
        await new Promise<void>((done, fail) => stream.once('end', done).once('close', done).once('error', fail));
      }).catch(reject);
    });
  }

  private async start(isolation = defaultIsolation(this.environment.dataSource)): Promise<void> {
    const outer = this.transaction();
    const nested = outer !== undefined;
    const definition = { isolation, nested, takesAllCalls: nested, byTypeOrm: true };
    let begun: Transaction | undefined;
    try {
      await Transaction.begin(this.environment, this.provider(), definition, (transaction) => {
        transaction.runner = this.runner;
        this.started.push((begun = transaction));
      });
    } catch (error) {
      if (begun) this.started.pop();
      throw error;
    }
  }

  private async end(how: 'commit' | 'rollback'): Promise<void> {
    const transaction = this.started.at(-1);
    // A commit that failed has rolled back, and TypeORM's callers then roll back as well.
    if (!transaction && how === 'rollback' && !this.transaction()) return;
    if (!transaction) {
      throw new TransactionError(
        `${how}Transaction() was called on a QueryRunner that started no transaction. ` +
          'A transaction that Artery opened commits when its function returns, and rolls back when it throws.',
      );
    }
    const forget = (): void => {
      if (this.started.at(-1) === transaction) this.started.pop();
    };
    transaction.onSettled = forget;
    await transaction[how]().finally(forget);
  }
}
