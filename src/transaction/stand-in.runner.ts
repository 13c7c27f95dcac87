import { performance } from 'node:perf_hooks';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import type { IsolationLevel } from '../dialect/transaction-control.js';
import { translateError } from '../dialect/translate-error.js';
import { TransactionError } from '../errors/usage.errors.js';
import type { Hold, HoldSource, Origin } from './origin.js';
import { Scope, type ScopeContext } from './scope.js';
import { CANCEL_LAG_MS } from './time-limits.js';
import { broadcasterFor, defaultIsolation, override } from './typeorm.internals.js';

export interface StandInContext extends ScopeContext {
  readonly dataSource: DataSource;
  readonly origin: Origin;
  /** `manager.transaction`, as a savepoint in `scope` if there is one. */
  transactionMethod(scope: () => Scope | undefined): EntityManager['transaction'];
}

/**
 * The QueryRunner that TypeORM gets in place of a real one. It holds no connection: each statement takes a lease, so it
 * queues, fails its transaction and is refused after the end just as Artery's own statements are.
 */
export class StandIn {
  readonly runner: QueryRunner;
  /** The scopes that `startTransaction` opened, with the innermost last. */
  readonly started: Scope[] = [];

  /** `home` is the transaction that it stands for. Without one it serves code outside any. */
  constructor(
    private readonly context: StandInContext,
    model: QueryRunner,
    private readonly home?: Scope,
  ) {
    // Inheriting from a real runner keeps its schema methods, which send their SQL through `this.query`.
    const runner = (this.runner = Object.create(model) as QueryRunner);
    const isActive = (): boolean => this.scope() !== undefined;
    // TypeORM loads a lazy relation elsewhere once its runner is released. A late call must get Artery's error instead.
    const isReleased = (): boolean => home?.outcome !== undefined && !this.isPastHome() && !this.activeInHome();
    override(runner, {
      data: home?.options.boundary ? model.data : {},
      get isTransactionActive() {
        return isActive();
      },
      get isReleased() {
        return isReleased();
      },
      broadcaster: broadcasterFor(runner, model.broadcaster, (call) => this.aroundSubscribers(call)),
      connect: () => this.use((hold) => Promise.resolve(hold.connection)),
      query: (...args: unknown[]) => this.use((hold) => hold.runner.query(...(args as [string]))),
      stream: (...args) => this.stream(args),
      startTransaction: (isolation) => this.start(isolation as IsolationLevel | undefined),
      commitTransaction: () => this.end('commit'),
      rollbackTransaction: () => this.end('rollback'),
      release: async () => (home ? undefined : this.started.splice(0).at(0)?.rollback()),
    });
    override(context.dataSource.createEntityManager(runner), {
      transaction: context.transactionMethod(() => this.scope()),
    });
  }

  /** The scope that its next statement belongs to. */
  scope(): Scope | undefined {
    if (!this.home || this.isPastHome()) return this.started.at(-1);
    return this.activeInHome() ?? this.home;
  }

  private activeInHome(): Scope | undefined {
    const active = this.context.ambient.frame()?.active;
    return active?.root === this.home ? active : undefined;
  }

  /** A subscriber's `afterTransactionCommit` may use the event's manager, as it may with a real runner. */
  private isPastHome(): boolean {
    const frame = this.context.ambient.frame();
    return this.home?.outcome !== undefined && frame !== undefined && frame.active === undefined;
  }

  private source(): HoldSource {
    return this.scope() ?? this.context.origin;
  }

  /** On one connection, what a subscriber sends during a `save` would otherwise wait for that save's transaction. */
  private aroundSubscribers(call: () => unknown): unknown {
    const scope = this.started.at(-1);
    return scope && !this.home ? this.context.ambient.outside(call, scope) : call();
  }

  private async use<Result>(work: (hold: Hold) => Promise<Result>): Promise<Result> {
    const hold = await this.source().lease({});
    let cancelled: Promise<void> | undefined;
    const timer =
      hold.deadline &&
      setTimeout(
        () => (cancelled = hold.wire.cancel()),
        Math.max(0, hold.deadline - performance.now()) + CANCEL_LAG_MS,
      );
    let failure: unknown;
    try {
      return await work(hold);
    } catch (error) {
      failure = translateError(this.context.dialect, error);
      throw error;
    } finally {
      clearTimeout(timer);
      // A cancel request that is still on its way would hit the next statement.
      if (cancelled) await cancelled;
      hold.release(failure);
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

  private async start(isolation = defaultIsolation(this.context.dataSource)): Promise<void> {
    const outer = this.scope();
    const hold = await (outer ? outer.lease({}) : this.context.origin.hold({}));
    const nested = outer !== undefined;
    const scope = new Scope(this.context, hold, { isolation, nested, absorbing: nested, byTypeOrm: true });
    scope.runner = this.runner;
    this.started.push(scope);
    try {
      await scope.begin();
    } catch (error) {
      this.started.pop();
      throw error;
    }
  }

  private async end(how: 'commit' | 'rollback'): Promise<void> {
    const scope = this.started.at(-1);
    // A commit that failed has rolled back, and TypeORM's callers then roll back as well.
    if (!scope && how === 'rollback' && !this.scope()) return;
    if (!scope) {
      throw new TransactionError(
        `${how}Transaction() was called on a QueryRunner that started no transaction. ` +
          'A transaction that Artery opened commits when its function returns, and rolls back when it throws.',
      );
    }
    const forget = (): void => {
      if (this.started.at(-1) === scope) this.started.pop();
    };
    scope.onSettled = forget;
    await scope[how]().finally(forget);
  }
}
