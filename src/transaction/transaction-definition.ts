import type { TransactionMode } from '../dialect/transaction-control.js';
import type { TransactionBoundary } from './transaction-boundary.js';

/** How one transaction or savepoint is to run. */
export interface TransactionDefinition extends TransactionMode {
  readonly statement?: string;
  /** Bounds the wait for a connection. */
  readonly waitMs?: number;
  /** The `performance.now()` at which it runs out of time. */
  readonly deadline?: number;
  /** It is a savepoint that the app asked for, and shares the outcome of the transaction around it. */
  readonly nested?: boolean;
  /** A QueryRunner opened this savepoint. No async context tells which calls are its own, so it takes them all. */
  readonly takesAllCalls?: boolean;
  /** TypeORM's subscribers are not told of it. */
  readonly silent?: boolean;
  /** `withRollback` opened it, for the whole app or for one statement. It belongs to no tenant. */
  readonly pinned?: boolean;
  /** TypeORM's API opened it, whose callers expect TypeORM's errors. */
  readonly byTypeOrm?: boolean;
  /** Set for a transaction that someone else began, and that must be ended their way. */
  readonly boundary?: TransactionBoundary;
}
