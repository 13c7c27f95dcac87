import type { DataSource } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import { ConnectionError } from '../errors/database.errors.js';
import type { Ambient } from './ambient.js';
import type { LeaseRequest } from './database.js';
import type { Connections, Hold } from './origin.js';
import { dataSourceClosed } from './refusals.js';
import { atMost, CLOSE_GRACE_MS, CONNECTION_STALL_MS } from './time-limits.js';
import { Turns } from './turns.js';
import { bareRunner } from './typeorm.internals.js';

/** Lends the only connection of a DataSource to one statement or transaction at a time. */
export class SingleOrigin implements Connections {
  readonly inTransaction = false;
  private readonly turns = new Turns({ stallMs: CONNECTION_STALL_MS, expired: (request) => this.busy(request) });
  private closed = false;

  constructor(
    private readonly dataSource: DataSource,
    private readonly dialect: Dialect,
    private readonly ambient: Ambient,
    private readonly timeoutMs: number | undefined,
  ) {}

  async lease({ statement, timeoutMs = this.timeoutMs }: LeaseRequest): Promise<Hold> {
    // The caller's own transaction has the connection, and would never give it up to a caller that it awaits.
    const around = this.ambient.around();
    if (around) return around.lease({ statement });
    if (this.closed || !this.dataSource.isInitialized) throw dataSourceClosed(statement);
    await this.turns.take({ statement, timeoutMs });
    try {
      const runner = bareRunner(this.dataSource, 'master');
      const connection: unknown = await runner.connect();
      return { runner, connection, wire: this.dialect.wire(connection, runner), release: () => this.turns.pass() };
    } catch (error) {
      this.turns.pass();
      throw error;
    }
  }

  hold(request: LeaseRequest): Promise<Hold> {
    return this.lease(request);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.turns.refuseWaiting(dataSourceClosed);
    await atMost(CLOSE_GRACE_MS, this.turns.idle());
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
