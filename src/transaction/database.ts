import type { DataSource, QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import type { Wire } from '../dialect/wire.js';

export interface LeaseRequest {
  readonly statement?: string;
  /** Bounds the wait for a pooled connection. */
  readonly timeoutMs?: number;
  readonly replica?: boolean;
}

/** The sole use of one connection, until `release`. */
export interface Lease {
  readonly runner: QueryRunner;
  readonly wire: Wire;
  /** The `performance.now()` at which the transaction runs out of time, if it has a timeout. */
  readonly deadline?: number;
  /** Called exactly once. `failure` is the translated error, if the work on this lease failed. */
  release(failure?: unknown): void;
}

/** Where a caller's connections come from: its transaction, or the pool. It stays that, whoever uses it later. */
export interface ConnectionSource {
  readonly inTransaction: boolean;
  /** Rejects with an `ArteryError`. */
  lease(request: LeaseRequest): Promise<Lease>;
}

/** One DataSource of one app. */
export interface Database {
  readonly dataSource: DataSource;
  readonly dialect: Dialect;
  /** The source for the code that is running now. */
  source(): ConnectionSource;
  /**
   * A runner for listeners and subscribers, with its `manager` and `broadcaster`. It holds no connection: each of its
   * statements takes a lease from the source of the code that is running now. Use it while you hold no lease.
   */
  runner(): QueryRunner;
  /**
   * Runs `work` all or none: in a transaction of its own, or under a savepoint of the caller's. A `DatabaseError` fails
   * the caller's transaction too, as it does when the work is one statement.
   */
  atomically<Result>(work: () => Promise<Result>, request?: LeaseRequest): Promise<Result>;
}
