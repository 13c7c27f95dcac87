// This folder lends connections. A caller asks a ConnectionProvider for a ConnectionLease, runs one statement or one
// transaction on it, and releases it. Each *.provider.ts file is one way to lend, and an open transaction is another.

import type { QueryRunner } from 'typeorm';
import type { DriverConnection } from '../dialect/driver-connection.js';
import { ConnectionError } from '../errors/database.errors.js';

export interface LeaseRequest {
  /** Names the caller in errors. */
  readonly statement?: string;
  /** Bounds the wait for a connection. */
  readonly timeoutMs?: number;
  readonly replica?: boolean;
  /** The caller will begin a transaction on the connection, and not run a lone statement. */
  readonly forTransaction?: boolean;
  /** The caller will send a write. */
  readonly writes?: boolean;
  /** The caller will call `execute` once, and nothing else. A transaction can then send its BEGIN along. */
  readonly executesOnce?: boolean;
  /** In a transaction, such callers share a round trip if they ask together and have the same key. */
  readonly shareKey?: number;
  /** The caller needs its result no sooner than the last of that round trip, which saves the server a write. */
  readonly answersLate?: boolean;
}

/** The use of one connection, until `release`. */
export interface ConnectionLease {
  /** TypeORM's view of the connection, which its logger and subscribers expect. */
  readonly runner: QueryRunner;
  /** The driver's own object, as the runner's `connect()` gave it. */
  readonly client: unknown;
  /** Runs Artery's statements. */
  readonly connection: DriverConnection;
  /** The `performance.now()` at which the transaction runs out of time, if it has a timeout. */
  readonly deadline?: number;
  /** The `performance.now()` since which a shared connection has been running its present statement. */
  readonly startedAt?: number;
  /** The transaction that lent its connection, if one did. */
  readonly lender?: ConnectionProvider;
  /** The connection is pipelined, and was closed because another caller's statement ran out of time. */
  readonly wasAbandoned?: boolean;
  /** Called exactly once. `failure` is the translated error, if the work on this lease failed. */
  release(failure?: unknown): void;
}

export interface ConnectionProvider {
  /** Whether the connections that it lends are inside a transaction. */
  readonly inTransaction: boolean;
  /** Rejects with an `ArteryError`. A provider that has a connection at hand may give it without a promise. */
  lease(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease>;
}

/** Rejects a pipelined read that is stuck behind another, and tells its caller to run it on a connection of its own. */
export class StuckReadError extends Error {}

export function dataSourceClosed(statement: string | undefined): ConnectionError {
  return new ConnectionError(
    'The DataSource is closed, or closing. Finish database work before the app closes, in onModuleDestroy at the latest.',
    { statement },
  );
}
