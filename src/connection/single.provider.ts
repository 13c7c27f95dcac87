import type { DataSource } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import { ConnectionError } from '../errors/database.errors.js';
import { ConnectionMutex } from './connection-mutex.js';
import {
  dataSourceClosed,
  type ConnectionLease,
  type ConnectionProvider,
  type LeaseRequest,
} from './connection-provider.js';
import { atMost, CLOSE_GRACE_MS, CONNECTION_STALL_MS } from './timeouts.js';
import { bareRunner } from './typeorm.internals.js';

/** Lends the only connection of a DataSource to one statement or transaction at a time. */
export class SingleProvider implements ConnectionProvider {
  readonly inTransaction = false;
  private readonly mutex = new ConnectionMutex({
    stallMs: CONNECTION_STALL_MS,
    expired: (request) => this.busy(request),
  });
  private closed = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly dialect: Dialect,
    private readonly enclosingTransaction: () => ConnectionProvider | undefined,
    private readonly timeoutMs: number | undefined,
  ) {}

  async lease({ statement, timeoutMs = this.timeoutMs }: LeaseRequest): Promise<ConnectionLease> {
    // A transaction around the caller has the connection and awaits the caller, so waiting for it would never end.
    const transaction = this.enclosingTransaction();
    if (transaction) return transaction.lease({ statement });
    if (this.closed || !this.dataSource.isInitialized) throw dataSourceClosed(statement);
    await this.mutex.lock({ statement, timeoutMs });
    try {
      const runner = bareRunner(this.dataSource, 'master');
      const client: unknown = await runner.connect();
      return {
        runner,
        client,
        connection: this.dialect.connectionOf(client, runner),
        release: () => this.mutex.unlock(),
      };
    } catch (error) {
      this.mutex.unlock();
      throw error;
    }
  }

  /** Refuses all work until `reopen`, and resolves once the connection is free. */
  async close(): Promise<void> {
    this.closed = true;
    this.mutex.rejectWaiting(dataSourceClosed);
    await atMost(CLOSE_GRACE_MS, this.mutex.idle());
  }

  reopen(): void {
    this.closed = false;
  }

  private busy({ statement, timeoutMs = CONNECTION_STALL_MS }: LeaseRequest): ConnectionError {
    return new ConnectionError(
      `${this.dialect.name} has one connection, and another caller's transaction kept it for ${timeoutMs} ms. ` +
        "Keep transactions short. Inside one that a QueryRunner started, use that runner's manager, " +
        'or ArteryTransactions.join(runner.manager, fn).',
      { statement },
    );
  }
}
