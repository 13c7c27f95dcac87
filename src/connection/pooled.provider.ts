import type { DataSource, QueryRunner } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import type { DriverConnection } from '../dialect/driver-connection.js';
import { ConnectionError } from '../errors/database.errors.js';
import {
  dataSourceClosed,
  type ConnectionLease,
  type ConnectionProvider,
  type LeaseRequest,
} from './connection-provider.js';
import { atMost, CLOSE_GRACE_MS, CONNECTION_STALL_MS } from './timeouts.js';
import { bareRunner } from './typeorm.internals.js';
import { WaitList, type Waiter } from './wait-list.js';

/** It is the entry in the wait list too, which saves an allocation for every statement outside a transaction. */
class PoolLease implements ConnectionLease, Waiter {
  client: unknown;
  connection!: DriverConnection;
  since = 0;
  previous: this | undefined;
  next: this | undefined;
  waiting = false;

  constructor(
    private readonly pool: PooledProvider,
    readonly runner: QueryRunner,
    readonly statement: string | undefined,
    readonly timeoutMs: number | undefined,
    readonly reject: (error: unknown) => void,
  ) {}

  release(failure?: unknown): void {
    this.pool.takeBack(this, failure);
  }
}

/** Lends the connections of a DataSource's pools. */
export class PooledProvider implements ConnectionProvider {
  readonly inTransaction = false;
  private readonly primaryWaits = this.createWaitList();
  private readonly replicaWaits = this.createWaitList();
  private readonly lent = new Set<PoolLease>();
  private closed = false;
  private onDrained: (() => void) | undefined;

  constructor(
    private readonly dataSource: DataSource,
    private readonly dialect: Dialect,
    private readonly timeoutMs: number | undefined,
  ) {}

  lease({ statement, timeoutMs = this.timeoutMs, replica }: LeaseRequest): Promise<ConnectionLease> {
    if (this.closed || !this.dataSource.isInitialized) return Promise.reject(dataSourceClosed(statement));
    return new Promise((resolve, reject) => {
      const runner = bareRunner(this.dataSource, replica ? 'slave' : 'master');
      const lease = new PoolLease(this, runner, statement, timeoutMs, reject);
      const waits = replica ? this.replicaWaits : this.primaryWaits;
      waits.add(lease);
      runner.connect().then(
        (client: unknown) => {
          // A pool cannot forget a request, so the connection of a wait that has ended goes straight back.
          if (!waits.serve(lease)) return void runner.release();
          try {
            lease.client = client;
            lease.connection = this.dialect.connectionOf(client, runner);
            this.lent.add(lease);
            resolve(lease);
          } catch (error) {
            void runner.release();
            lease.reject(error);
          }
        },
        (error: unknown) => {
          if (waits.serve(lease)) reject(this.unreachable(error, statement));
        },
      );
    });
  }

  takeBack(lease: PoolLease, failure: unknown): void {
    if (!this.lent.delete(lease)) return;
    if (failure instanceof ConnectionError) lease.connection.destroy();
    void lease.runner.release();
    if (this.lent.size === 0) this.onDrained?.();
  }

  /** Refuses all work until `reopen`, and resolves once no connection is in use. */
  async close(): Promise<void> {
    this.closed = true;
    for (const lease of [...this.primaryWaits.clear(), ...this.replicaWaits.clear()]) {
      lease.reject(dataSourceClosed(lease.statement));
    }
    if (this.lent.size > 0) await atMost(CLOSE_GRACE_MS, new Promise<void>((resolve) => (this.onDrained = resolve)));
    // A server goes on with a statement whose socket has closed, and keeps its locks, unless it is told to stop.
    const cancels = [...this.lent].map((lease) => {
      const cancelled = lease.connection.cancel();
      this.takeBack(lease, dataSourceClosed(lease.statement));
      return cancelled;
    });
    await atMost(CLOSE_GRACE_MS, Promise.all(cancels));
  }

  reopen(): void {
    this.closed = false;
  }

  private createWaitList(): WaitList<PoolLease> {
    return new WaitList({ stallMs: CONNECTION_STALL_MS, expire: (lease) => lease.reject(this.exhausted(lease)) });
  }

  private exhausted({ statement, timeoutMs = CONNECTION_STALL_MS }: PoolLease): ConnectionError {
    return new ConnectionError(
      `No pooled connection came free in ${timeoutMs} ms: the pool is exhausted (Artery holds ${this.lent.size}), or ` +
        "the server does not answer. Propagation 'requiresNew' or 'notSupported' inside a transaction, and a " +
        'statement inside a loop over a stream, each need a second connection. Raise poolSize, or run fewer at once.',
      { statement },
    );
  }

  private unreachable(error: unknown, statement: string | undefined): ConnectionError {
    const failure = this.dialect.readFailure(error);
    const driverCode = failure?.driverCode ?? (error as { code?: string } | undefined)?.code;
    const reason = failure?.message || (error instanceof Error && error.message) || driverCode || 'no reason given';
    return new ConnectionError(
      `Could not get a connection to ${this.dialect.name}: ${reason.replace(/\.$/, '')}. Nothing was sent. ` +
        'Check that the server is reachable, and that it and the pool have room for another connection.',
      { statement, driverCode, cause: Object.assign(new Error(reason), { code: driverCode }) },
    );
  }
}
