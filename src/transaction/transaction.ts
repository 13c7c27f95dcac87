import type { DataSource, QueryRunner } from 'typeorm';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from '../connection/connection-provider.js';
import { ROLLBACK_GRACE_MS } from '../connection/timeouts.js';
import type { Dialect } from '../dialect/dialect.js';
import { translateError } from '../dialect/translate-error.js';
import { ConnectionError, DatabaseError, SerializationError } from '../errors/database.errors.js';
import { CallOrder } from './call-order.js';
import type { Tenant, TenantContext } from './tenancy/tenant-context.js';
import { savepointBoundary, transactionBoundary, type TransactionBoundary } from './transaction-boundary.js';
import { TransactionConnection } from './transaction-connection.js';
import type { TransactionContext } from './transaction-context.js';
import type { TransactionDefinition } from './transaction-definition.js';
import { runHooks, TransactionHooks, type Outcome } from './transaction-hooks.js';
import { TransactionSender } from './transaction-sender.js';
import { connectionLost, notCommitted, transactionEnded, transactionFailed } from './transaction.errors.js';
import type { TransactionEvent } from './typeorm/typeorm.internals.js';

/** What all transactions on one DataSource share. */
export interface TransactionEnvironment {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  readonly context: TransactionContext<Transaction>;
  readonly tenancy: TenantContext | undefined;
  /** The open transactions, without their savepoints. They are rolled back when the app closes. */
  readonly open: Set<Transaction>;
  /** Tells TypeORM's subscribers, if there are any. */
  announce(event: TransactionEvent, transaction: Transaction): Promise<void> | undefined;
}

/** A transaction or a savepoint, from its beginning to its outcome. It provides the connection to the calls in it. */
export class Transaction implements ConnectionProvider {
  readonly inTransaction = true;
  /** The transaction in which this one is a savepoint on the server. */
  readonly host: Transaction | undefined;
  /** The transaction whose outcome this one shares. Under `withRollback` a transaction has a host, but no parent. */
  readonly parent: Transaction | undefined;
  readonly root: Transaction;
  readonly hooks: TransactionHooks;
  /** Shared with its host and its savepoints. */
  readonly sender: TransactionSender;
  /** The runner that TypeORM uses inside a root transaction, once something has asked for it. */
  runner: QueryRunner | undefined;
  isOpen = true;
  outcome: Outcome | undefined;
  /** Why it can only roll back. */
  failure: { readonly error: unknown } | undefined;
  /** Ends the transaction when it is aborted. Its owner may have a caller to tell as well. */
  onAbort: (error: Error) => void = () => void this.rollback();
  /** Called once the outcome is known, before any hook. */
  onSettled: (() => void) | undefined;

  private readonly depth: number;
  private readonly isPinned: boolean;
  private readonly boundary: TransactionBoundary;
  private readonly connection: TransactionConnection;
  private order: CallOrder | undefined;
  private savepoint: Transaction | undefined;
  private abortedBy: Error | undefined;
  private ending: Promise<void> | undefined;
  private watchdog: NodeJS.Timeout | undefined;

  /**
   * Takes a connection and begins a transaction on it, or a savepoint if the connection is in one. Every transaction
   * and savepoint that Artery begins starts here. `prepare` sees it before anything is sent.
   */
  static async begin(
    environment: TransactionEnvironment,
    provider: ConnectionProvider,
    definition: TransactionDefinition,
    prepare?: (transaction: Transaction) => void,
  ): Promise<Transaction> {
    const { statement, waitMs, byTypeOrm, nested, pinned } = definition;
    const tenant = nested || pinned ? undefined : environment.tenancy?.capture();
    const lease = await provider.lease({ statement, timeoutMs: waitMs, forTransaction: true });
    const transaction = new Transaction(environment, lease, definition, tenant);
    prepare?.(transaction);
    try {
      await transaction.sendBegin();
      return transaction;
    } catch (error) {
      const failure = transaction.fail(transaction.translate(error));
      await transaction.rollback();
      throw byTypeOrm ? error : failure;
    }
  }

  constructor(
    private readonly environment: TransactionEnvironment,
    /** Held from the beginning to the outcome. */
    readonly ownLease: ConnectionLease,
    readonly definition: TransactionDefinition,
    /** The tenant that a root transaction began with, in an app that has tenants. */
    readonly tenant: Tenant | undefined,
  ) {
    const { lender } = ownLease;
    const host = (this.host = lender instanceof Transaction ? lender : undefined);
    const { nested, readOnly, deadline, boundary } = definition;
    const control = environment.dialect.transactions;
    this.parent = nested ? host : undefined;
    this.root = this.parent?.root ?? this;
    this.depth = host ? host.depth + 1 : 0;
    this.isPinned = host?.isPinned ?? definition.pinned === true;
    const sender = (this.sender =
      host?.sender ??
      new TransactionSender(environment, ownLease, boundary !== undefined, (error) => this.failAll(error)));
    this.boundary =
      boundary ??
      (host
        ? savepointBoundary(control, sender, this.depth, {
            ...definition,
            readOnly: readOnly && !host.root.definition.readOnly,
          })
        : transactionBoundary(control, ownLease, sender, definition));
    const due = deadline ? Math.min(deadline, ownLease.deadline ?? Infinity) : ownLease.deadline;
    this.connection = new TransactionConnection(this, ownLease, sender, due, () => this.savepoint?.connection);
    this.hooks = new TransactionHooks(
      this.parent?.hooks,
      (hook) => void environment.context.outside(() => runHooks([hook])),
    );
    if (host) host.savepoint = this;
    else environment.open.add(this);
  }

  lease(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    const { tenant } = this.root;
    if (tenant && this.isOpen) this.environment.tenancy!.assertSame(tenant, request.statement);
    return this.leaseInnermost(request);
  }

  /** Runs a call that writes. Statements of later calls wait until it has sent its write, or opened a savepoint. */
  async inTurn<Result>(call: () => Promise<Result>): Promise<Result> {
    const { context } = this.environment;
    const innermost = this.innermost();
    // A call from inside another, as from a subscriber, would wait for the turn of the call that waits for it.
    if (context.frame()?.turn?.isOver === false) return await call();
    const turn = (innermost.order ??= new CallOrder()).take();
    try {
      return await context.inside(innermost, call, { turn });
    } finally {
      turn.order.end(turn);
    }
  }

  /**
   * Marks the transaction rollback-only, and refuses its further statements. PostgreSQL does that by itself. MySQL
   * ends the whole transaction at a deadlock, and would run later statements outside any.
   */
  fail<Thrown>(error: Thrown): Thrown {
    this.failure ??= { error };
    if (error instanceof SerializationError || error instanceof ConnectionError) this.parent?.fail(error);
    return error;
  }

  /** Rolls back without waiting for the code inside to return. */
  abort(error: Error): void {
    if (this.abortedBy || this.outcome) return;
    this.watchdog = setTimeout(() => this.ownLease.connection.destroy(), ROLLBACK_GRACE_MS);
    this.stop(error);
  }

  async commit(): Promise<void> {
    const { statement } = this.definition;
    try {
      if (this.isOpen && !this.failure) await this.announce('BeforeTransactionCommit');
      if (!this.isOpen) throw this.abortedBy ?? transactionEnded(statement);
      this.order?.endAll();
      this.isOpen = false;
      // Statements that arrived in time still run, awaited or not, and may yet fail the transaction.
      await this.connection.mutex.lock({ statement });
      this.connection.mutex.unlock();
      if (this.abortedBy) throw this.abortedBy;
      if (this.failure) throw notCommitted(statement, this.failure.error);
      if (this.ownLease.runner.isReleased) throw connectionLost(statement);
    } catch (error) {
      await this.rollback();
      throw error;
    }
    await (this.ending = this.sendCommit());
  }

  /** Never rejects. A savepoint that cannot roll back fails its host, and a transaction loses its connection. */
  async rollback(): Promise<void> {
    await (this.ending ??= this.drainAndRollBack()).catch(() => undefined);
  }

  private leaseInnermost(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    if (!this.isOpen) return Promise.reject(transactionEnded(request.statement));
    const innermost = this.innermost();
    if (innermost !== this) return innermost.leaseInnermost(request);
    if (!this.order || this.order.isEmpty) return this.lockAndLend(request);
    const endsTurn = request.writes === true || request.forTransaction === true;
    return this.order.admit(this.environment.context.frame()?.turn, endsTurn, () =>
      this.isOpen ? this.lockAndLend(request) : Promise.reject(transactionEnded(request.statement)),
    );
  }

  private lockAndLend(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    return this.connection.lock(request)?.then(() => this.lend(request)) ?? this.lend(request);
  }

  private lend(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    if (this.isPinned && !request.forTransaction)
      this.sender.defer(...(this.environment.tenancy?.restore(this.root.tenant) ?? []));
    if (!this.failure && !this.ownLease.runner.isReleased) return this.connection.lend(request);
    this.connection.mutex.unlock();
    const { statement } = request;
    return Promise.reject(
      this.failure ? transactionFailed(statement, this.failure.error) : this.fail(connectionLost(statement)),
    );
  }

  private failAll(error: unknown): void {
    this.fail(error);
    this.savepoint?.failAll(error);
  }

  private async sendBegin(): Promise<void> {
    await this.announce('BeforeTransactionStart');
    await this.connection.exclusively(this.definition, () => this.boundary.begin());
    if (this.tenant?.settings) this.sender.defer(...this.tenant.settings.statements);
    await this.announce('AfterTransactionStart');
    const abortedBy = this.abortedBy ?? this.host?.abortedBy;
    if (abortedBy) throw abortedBy;
  }

  private async sendCommit(): Promise<void> {
    let committed: boolean;
    try {
      committed = await this.boundary.commit();
    } catch (error) {
      const failure = this.fail(this.translate(error, !this.host));
      const refused = failure instanceof DatabaseError && !(failure instanceof ConnectionError);
      await this.sendRollback(refused || this.host ? 'rolledBack' : 'unknown');
      throw this.definition.byTypeOrm ? error : failure;
    }
    await this.settle(committed ? 'committed' : 'rolledBack');
    if (!committed) throw notCommitted(this.definition.statement, undefined);
  }

  private async drainAndRollBack(): Promise<void> {
    const announced = this.announce('BeforeTransactionRollback');
    if (announced) await runHooks([() => announced]);
    this.isOpen = false;
    this.connection.mutex.rejectWaiting(transactionEnded);
    this.savepoint?.stop(transactionEnded(this.savepoint.definition.statement));
    await this.connection.mutex.idle();
    await this.sendRollback('rolledBack');
  }

  private async sendRollback(outcome: Outcome): Promise<void> {
    let broken: unknown;
    try {
      await this.boundary.rollback();
    } catch {
      const error = this.failure?.error;
      broken = this.host && error instanceof DatabaseError ? error : connectionLost(this.definition.statement);
    }
    await this.settle(outcome, broken);
  }

  private async settle(outcome: Outcome, broken?: unknown): Promise<void> {
    const { host, parent, environment } = this;
    this.outcome = outcome;
    const due = this.hooks.settle(outcome);
    clearTimeout(this.watchdog);
    this.connection.mutex.rejectWaiting(transactionEnded);
    if (host) host.savepoint = undefined;
    else environment.open.delete(this);
    this.ownLease.release(broken);
    this.onSettled?.();

    if (outcome === 'unknown') return;
    if (!parent) {
      const event = outcome === 'committed' ? 'AfterTransactionCommit' : 'AfterTransactionRollback';
      await environment.context.outside(() => runHooks([() => this.announce(event), ...due]));
    } else if (outcome === 'rolledBack' && parent.isOpen && !parent.failure) {
      await environment.context.inside(parent, () => runHooks(due));
    } else {
      // The hooks may send statements, which the parent would refuse, so they wait for its end.
      parent.hooks.addForAnyOutcome(due);
    }
  }

  private stop(error: Error): void {
    if (this.abortedBy) return;
    this.abortedBy = error;
    this.failure ??= { error };
    this.connection.mutex.rejectWaiting((statement) => transactionFailed(statement, error));
    this.savepoint?.stop(error);
    if (this.isOpen) this.onAbort(error);
  }

  /** A call from inside an open savepoint must use that savepoint. If it waited for it to end, it would never run. */
  private innermost(): Transaction {
    const { savepoint } = this;
    if (!savepoint) return this;
    const enclosing = this.environment.context.enclosing();
    for (let host = enclosing?.host; host; host = host.host) if (enclosing && host === this) return enclosing;
    return savepoint.definition.takesAllCalls && savepoint.isOpen ? savepoint : this;
  }

  private announce(event: TransactionEvent): Promise<void> | undefined {
    return this.parent || this.definition.silent ? undefined : this.environment.announce(event, this);
  }

  private translate(error: unknown, commits = false): unknown {
    return translateError(this.environment.dialect, error, { statement: this.definition.statement, commits });
  }
}
