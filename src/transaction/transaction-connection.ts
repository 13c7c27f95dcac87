import { performance } from 'node:perf_hooks';
import { ConnectionMutex } from '../connection/connection-mutex.js';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from '../connection/connection-provider.js';
import { SAVEPOINT_STALL_MS } from '../connection/timeouts.js';
import { DatabaseError } from '../errors/database.errors.js';
import { savepointStalled } from './transaction.errors.js';

/**
 * The one connection of a transaction, which it lends on to one statement or savepoint at a time. That is why other
 * work waits while a savepoint is open.
 */
export class TransactionConnection {
  readonly mutex = new ConnectionMutex({
    stallMs: SAVEPOINT_STALL_MS,
    activeAt: () => this.activeAt(),
    expired: ({ statement }) => savepointStalled(statement, SAVEPOINT_STALL_MS),
  });
  private lastUsedAt = performance.now();

  constructor(
    private readonly lease: ConnectionLease,
    private readonly deadline: number | undefined,
    private readonly owner: { savepoint(): TransactionConnection | undefined; fail(error: DatabaseError): void },
  ) {}

  /** A lease for the caller who has just locked the mutex. Releasing it unlocks the mutex. */
  lend(lender: ConnectionProvider): ConnectionLease {
    const { runner, client, connection } = this.lease;
    return { runner, client, connection, lender, deadline: this.deadline, release: this.takeBack };
  }

  async exclusively(request: LeaseRequest, work: () => Promise<void>): Promise<void> {
    await this.mutex.lock(request);
    await work().finally(() => this.mutex.unlock());
  }

  private readonly takeBack = (failure: unknown): void => {
    if (failure instanceof DatabaseError) this.owner.fail(failure);
    this.lastUsedAt = performance.now();
    this.mutex.unlock();
  };

  /** When the connection last did something. Waiting for a busy savepoint is fine, but an idle one may never end. */
  private activeAt(): number {
    return this.owner.savepoint()?.activeAt() ?? (this.mutex.isLocked ? performance.now() : this.lastUsedAt);
  }
}
