import type { ConnectionSource, Lease, LeaseRequest } from './database.js';
import type { Scope } from './scope.js';

/** A lease, with what it takes to open a transaction or savepoint on it. */
export interface Hold extends Lease {
  /** What the runner's `connect()` gave. */
  readonly connection: unknown;
  /** The transaction or savepoint that lent it, if one did. */
  readonly lender?: Scope;
}

export interface HoldSource extends ConnectionSource {
  lease(request: LeaseRequest): Promise<Hold>;
}

/** Where connections come from outside a transaction. */
export interface Origin extends HoldSource {
  /** A lease for a transaction to be opened on. */
  hold(request: LeaseRequest): Promise<Hold>;
}

/** An origin that takes its connections from the DataSource. */
export interface Connections extends Origin {
  /** Refuses all work until `reopen`, and resolves once no connection is in use. */
  close(): Promise<void>;
  reopen(): void;
}
