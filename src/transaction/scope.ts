import { performance } from 'node:perf_hooks';
import type { QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import type { TransactionMode } from '../dialect/transaction-control.js';
import { translateError } from '../dialect/translate-error.js';
import { ConnectionError, DatabaseError, SerializationError } from '../errors/database.errors.js';
import type { Ambient } from './ambient.js';
import { savepointBoundary, transactionBoundary, type Boundary } from './boundary.js';
import type { LeaseRequest } from './database.js';
import { runHooks, type Hook, type Outcome } from './hooks.js';
import type { Hold, HoldSource } from './origin.js';
import { connectionLost, notCommitted, savepointStalled, transactionEnded, transactionFailed } from './refusals.js';
import { ROLLBACK_GRACE_MS, SAVEPOINT_STALL_MS } from './time-limits.js';
import { Turns } from './turns.js';
import type { TransactionEvent } from './typeorm.internals.js';

export interface ScopeContext {
  readonly dialect: Dialect;
  readonly ambient: Ambient;
  /** The scopes that have a connection to themselves. */
  readonly open: Set<Scope>;
  /** Tells TypeORM's subscribers, if there are any. */
  announce(event: TransactionEvent, scope: Scope): Promise<void> | undefined;
}

export interface ScopeOptions extends TransactionMode {
  readonly statement?: string;
  /** A part of the scope that lends the connection, and not a transaction of its own. */
  readonly nested?: boolean;
  /** Takes all the work of the lending scope, since no async context tells what belongs to it. */
  readonly absorbing?: boolean;
  readonly deadline?: number;
  /** TypeORM's subscribers are not told of it. */
  readonly silent?: boolean;
  /** TypeORM's API opened it, whose callers expect TypeORM's errors. */
  readonly byTypeOrm?: boolean;
  readonly boundary?: Boundary;
}

/**
 * A transaction or a savepoint. It holds one lease for its whole life and lends the connection on, to one statement or
 * savepoint at a time: that is why other work waits while a savepoint is open.
 */
export class Scope implements HoldSource {
  readonly inTransaction = true;
  /** The scope that this one is a savepoint in. */
  readonly host: Scope | undefined;
  /** The scope whose outcome this one shares. Under `withRollback` a transaction has a host, but no parent. */
  readonly parent: Scope | undefined;
  readonly root: Scope;
  /** What TypeORM uses inside a root scope, once something has asked for it. */
  runner: QueryRunner | undefined;
  isOpen = true;
  outcome: Outcome | undefined;
  /** Why the scope can only roll back. */
  failure: { readonly error: unknown } | undefined;
  /** Ends the scope when it is aborted. Its owner may have a caller to tell as well. */
  onAbort: (error: Error) => void = () => void this.rollback();
  /** Called once the outcome is known, before any hook. */
  onSettled: (() => void) | undefined;

  private readonly depth: number;
  private readonly deadline: number | undefined;
  private readonly boundary: Boundary;
  private readonly hooks: Record<'committed' | 'rolledBack', Hook[]> = { committed: [], rolledBack: [] };
  private readonly turns = new Turns({
    stallMs: SAVEPOINT_STALL_MS,
    activeAt: () => this.activeAt(),
    expired: ({ statement }) => savepointStalled(statement, SAVEPOINT_STALL_MS),
  });
  private inner: Scope | undefined;
  private lastUsedAt = performance.now();
  private abortedBy: Error | undefined;
  private ending: Promise<void> | undefined;
  private watchdog: NodeJS.Timeout | undefined;

  constructor(
    private readonly context: ScopeContext,
    readonly hold: Hold,
    readonly options: ScopeOptions,
  ) {
    const host = (this.host = hold.lender);
    const control = context.dialect.transactions;
    this.parent = options.nested ? host : undefined;
    this.root = this.parent?.root ?? this;
    this.depth = host ? host.depth + 1 : 0;
    this.deadline = options.deadline ? Math.min(options.deadline, hold.deadline ?? Infinity) : hold.deadline;
    this.boundary =
      options.boundary ??
      (host
        ? savepointBoundary(control, hold, this.depth, options.readOnly === true && !host.root.options.readOnly)
        : transactionBoundary(control, hold, options));
    if (host) host.inner = this;
    else context.open.add(this);
  }

  async begin(): Promise<void> {
    try {
      await this.announce('BeforeTransactionStart');
      await this.exclusively(() => this.boundary.begin());
      await this.announce('AfterTransactionStart');
      const abortedBy = this.abortedBy ?? this.host?.abortedBy;
      if (abortedBy) throw abortedBy;
    } catch (error) {
      const failure = this.translate(error);
      this.fail(failure);
      await this.rollback();
      throw this.options.byTypeOrm ? error : failure;
    }
  }

  async lease({ statement }: LeaseRequest): Promise<Hold> {
    if (!this.isOpen) throw transactionEnded(statement);
    const innermost = this.innermost();
    if (innermost !== this) return innermost.lease({ statement });
    const turn = this.turns.take({ statement });
    if (turn) await turn;
    if (this.failure || this.hold.runner.isReleased) {
      this.turns.pass();
      throw this.failure ? transactionFailed(statement, this.failure.error) : this.fail(connectionLost(statement));
    }
    const { runner, wire, connection } = this.hold;
    return {
      runner,
      wire,
      connection,
      lender: this,
      deadline: this.deadline,
      release: (error) => this.takeBack(error),
    };
  }

  /**
   * Leaves the scope nothing but to roll back, and refuses its further statements. PostgreSQL does that by itself; MySQL
   * would run them outside any transaction after a deadlock, which no savepoint survives.
   */
  fail<Thrown>(error: Thrown): Thrown {
    this.failure ??= { error };
    if (error instanceof SerializationError || error instanceof ConnectionError) this.parent?.fail(error);
    return error;
  }

  /** Rolls back without waiting for the code inside to return. */
  abort(error: Error): void {
    if (this.abortedBy || this.outcome) return;
    this.watchdog = setTimeout(() => this.hold.wire.destroy(), ROLLBACK_GRACE_MS);
    this.stop(error);
  }

  addHook(outcome: 'committed' | 'rolledBack', hook: Hook): void {
    if (!this.outcome) this.hooks[outcome].push(hook);
    else if (this.outcome === 'committed' && this.parent) this.parent.addHook(outcome, hook);
    else if (this.outcome === outcome) void this.context.ambient.outside(() => runHooks([hook]));
  }

  async commit(): Promise<void> {
    const { statement } = this.options;
    try {
      if (this.isOpen && !this.failure) await this.announce('BeforeTransactionCommit');
      if (!this.isOpen) throw this.abortedBy ?? transactionEnded(statement);
      this.isOpen = false;
      // Statements that arrived in time still run, awaited or not, and may yet fail the scope.
      await this.turns.take({ statement });
      this.turns.pass();
      if (this.abortedBy) throw this.abortedBy;
      if (this.failure) throw notCommitted(statement, this.failure.error);
      if (this.hold.runner.isReleased) throw connectionLost(statement);
    } catch (error) {
      await this.rollback();
      throw error;
    }
    await (this.ending = this.sendCommit());
  }

  /** Never rejects: what cannot be rolled back fails its host, or loses its connection. */
  async rollback(): Promise<void> {
    await (this.ending ??= this.drainAndUndo()).catch(() => undefined);
  }

  private async sendCommit(): Promise<void> {
    let committed: boolean;
    try {
      committed = await this.boundary.commit();
    } catch (error) {
      const failure = this.fail(this.translate(error, !this.host));
      const refused = failure instanceof DatabaseError && !(failure instanceof ConnectionError);
      await this.undo(refused || this.host ? 'rolledBack' : 'unknown');
      throw this.options.byTypeOrm ? error : failure;
    }
    await this.settle(committed ? 'committed' : 'rolledBack');
    if (!committed) throw notCommitted(this.options.statement, undefined);
  }

  private async drainAndUndo(): Promise<void> {
    const announced = this.announce('BeforeTransactionRollback');
    if (announced) await runHooks([() => announced]);
    this.isOpen = false;
    this.turns.refuseWaiting(transactionEnded);
    this.inner?.stop(transactionEnded(this.inner.options.statement));
    await this.turns.idle();
    await this.undo('rolledBack');
  }

  private async undo(outcome: Outcome): Promise<void> {
    let broken: unknown;
    try {
      await this.boundary.rollback();
    } catch {
      const error = this.failure?.error;
      broken = this.host && error instanceof DatabaseError ? error : connectionLost(this.options.statement);
    }
    await this.settle(outcome, broken);
  }

  private async settle(outcome: Outcome, broken?: unknown): Promise<void> {
    const { host, parent, hooks, context } = this;
    this.outcome = outcome;
    clearTimeout(this.watchdog);
    this.turns.refuseWaiting(transactionEnded);
    if (host) host.inner = undefined;
    else context.open.delete(this);
    this.hold.release(broken);
    this.onSettled?.();

    if (outcome === 'unknown') return;
    const due = hooks[outcome];
    if (!parent) {
      const event = outcome === 'committed' ? 'AfterTransactionCommit' : 'AfterTransactionRollback';
      await context.ambient.outside(() => runHooks([() => this.announce(event), ...due]));
    } else if (outcome === 'committed') {
      for (const hook of due) parent.addHook('committed', hook);
      for (const hook of hooks.rolledBack) parent.addHook('rolledBack', hook);
    } else if (parent.isOpen && !parent.failure) {
      await context.ambient.inside(parent, () => runHooks(due));
    } else {
      for (const hook of due) for (const end of ['committed', 'rolledBack'] as const) parent.addHook(end, hook);
    }
  }

  private stop(error: Error): void {
    if (this.abortedBy) return;
    this.abortedBy = error;
    this.failure ??= { error };
    this.turns.refuseWaiting((statement) => transactionFailed(statement, error));
    this.inner?.stop(error);
    if (this.isOpen) this.onAbort(error);
  }

  private takeBack(error: unknown): void {
    if (error instanceof DatabaseError) this.fail(error);
    this.lastUsedAt = performance.now();
    this.turns.pass();
  }

  /** Work from inside an open savepoint goes to it: were it to wait for the savepoint, it would wait for itself. */
  private innermost(): Scope {
    if (!this.inner) return this;
    const around = this.context.ambient.around();
    for (let scope = around?.host; scope; scope = scope.host) if (around && scope === this) return around;
    return this.inner.options.absorbing && this.inner.isOpen ? this.inner : this;
  }

  private async exclusively(work: () => Promise<void>): Promise<void> {
    await this.turns.take(this.options);
    await work().finally(() => this.turns.pass());
  }

  private activeAt(): number {
    return this.inner?.activeAt() ?? (this.turns.taken ? performance.now() : this.lastUsedAt);
  }

  private announce(event: TransactionEvent): Promise<void> | undefined {
    return this.parent || this.options.silent ? undefined : this.context.announce(event, this);
  }

  private translate(error: unknown, commits = false): unknown {
    return translateError(this.context.dialect, error, { statement: this.options.statement, commits });
  }
}
