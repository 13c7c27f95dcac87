import { performance } from 'node:perf_hooks';
import type { QueryRunner } from 'typeorm';
import type { DriverConnection, DriverRequest, DriverResult } from '../dialect/driver-connection.js';
import { ConnectionError } from '../errors/database.errors.js';
import {
  StuckReadError,
  type ConnectionLease,
  type ConnectionProvider,
  type LeaseRequest,
} from './connection-provider.js';
import { PIPELINE_STALL_MS } from './timeouts.js';

/** Past this many statements in flight, another connection serves callers sooner than a longer queue does. */
const MAX_IN_FLIGHT = 32;
/** A connection then takes no more callers, so that the pool's other users get it and a slow read holds up few. */
const MAX_AGE_MS = 50;

/** Shares pooled connections between reads, each sent without waiting for the answers to those before it. */
export class PipelinedProvider implements ConnectionProvider {
  readonly inTransaction = false;
  private connections: PipelinedConnection[] = [];
  private isBehindPooler = false;

  constructor(private readonly pool: ConnectionProvider) {}

  lease({ timeoutMs }: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    const oldest = performance.now() - MAX_AGE_MS;
    for (const each of this.connections) if (each.users < MAX_IN_FLIGHT && each.isOpenSince(oldest)) return each.join();

    this.isBehindPooler ||= this.connections.some((each) => each.refusesPipelining);
    if (this.isBehindPooler) return this.pool.lease({ timeoutMs });
    const opened = new PipelinedConnection(this.pool, timeoutMs);
    this.connections = [...this.connections.filter((each) => each.isOpenSince(oldest)), opened];
    return opened.join();
  }
}

/** One pooled connection in pipeline mode. It is the lease of all its users, and goes back to the pool after the last. */
class PipelinedConnection implements ConnectionLease {
  users = 0;
  wasAbandoned = false;
  runner!: QueryRunner;
  client: unknown;
  connection!: DriverConnection;
  private lease: ConnectionLease | undefined;
  private openedAt = Infinity;
  private isRetired = false;
  private isLeaving = false;
  private lost: ConnectionError | undefined;
  private abandoning: Promise<void> | undefined;
  private readonly opening: Promise<this>;
  /** The reads that callers wait for, each with the way to reject it. */
  private readonly reads = new Map<DriverRequest<unknown>, (error: unknown) => void>();
  private answers = 0;
  private answersAtCheck = 0;
  private isMoving = false;
  private stallTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly pool: ConnectionProvider,
    timeoutMs: number | undefined,
  ) {
    this.opening = Promise.resolve(pool.lease({ timeoutMs })).then(
      (lease) => this.open(lease),
      (error: unknown) => {
        this.isRetired = true;
        throw error;
      },
    );
  }

  get refusesPipelining(): boolean {
    return this.lease?.connection.refusesPipelining === true;
  }

  isOpenSince(time: number): boolean {
    return !this.isRetired && !this.refusesPipelining && this.openedAt >= time && !this.runner?.isReleased;
  }

  join(): this | Promise<this> {
    this.users++;
    return this.lease ? this : this.opening.catch(rethrowCopy);
  }

  release(failure?: unknown): void {
    if (failure instanceof ConnectionError) {
      this.lost = failure;
      this.isRetired = true;
    }
    if (--this.users > 0 || this.isLeaving) return;
    // A caller who has just been answered often asks again at once, so the connection is kept for one more turn.
    this.isLeaving = true;
    setImmediate(() => this.leaveIfIdle());
  }

  private open(lease: ConnectionLease): this {
    const { connection } = (this.lease = lease);
    connection.setPipelined!(true);
    this.openedAt = performance.now();
    this.runner = lease.runner;
    this.client = lease.client;
    this.connection = {
      execute: (request) => this.execute(connection, request),
      cancel: () => (this.abandoning ??= this.abandon(connection)),
      destroy: () => connection.destroy(),
    } as DriverConnection;
    return this;
  }

  private execute<Row>(connection: DriverConnection, given: DriverRequest<Row>): Promise<DriverResult<Row>> {
    // A reader may keep state, so one whose read has moved must not see this connection's answer too.
    const request: DriverRequest<Row> = {
      ...given,
      reader: (columns) => (this.reads.has(request) ? given.reader(columns) : () => undefined as Row),
    };
    return new Promise((resolve, reject) => {
      if (this.reads.set(request, reject).size > 1) {
        this.stallTimer ??= setInterval(() => this.checkProgress(connection), PIPELINE_STALL_MS);
      }
      const end = (): void => {
        this.answers++;
        // A read that has moved kept the connection out of the pool until this answer.
        if (!this.reads.delete(request)) this.release();
      };
      connection.execute(request).then(
        (result) => (end(), resolve(result)),
        (error: Error) => (end(), reject(error)),
      );
    });
  }

  private checkProgress(connection: DriverConnection): void {
    if (this.answers !== this.answersAtCheck) return void (this.answersAtCheck = this.answers);
    this.isRetired = true;
    // Only reads that have moved are left, and nothing else limits their time.
    if (this.reads.size === 0) return void (this.abandoning ??= this.abandon(connection));
    if (this.isMoving || [...this.reads.keys()].every((request) => connection.isRunning!(request))) return;
    this.isMoving = true;
    // While the pool has no connection to spare, the reads are better off where they are.
    const { answers } = this;
    void Promise.resolve(this.pool.lease({}))
      .then((spare) => {
        spare.release();
        if (this.answers === answers) this.moveStuckReads(connection);
      })
      .catch(() => undefined)
      .finally(() => (this.isMoving = false));
  }

  /**
   * The running read may wait for a lock whose holder waits for a read behind it, which no database can see. So those
   * behind it move. They cannot be taken back from the server, and their answers here are dropped.
   */
  private moveStuckReads(connection: DriverConnection): void {
    for (const [request, reject] of this.reads) {
      if (connection.isRunning!(request)) continue;
      this.reads.delete(request);
      this.users++;
      reject(new StuckReadError());
    }
  }

  /** A cancel request may stop another user's statement. So the connection is closed, and its other users try again. */
  private async abandon(connection: DriverConnection): Promise<void> {
    this.isRetired = this.wasAbandoned = true;
    await connection.cancel();
    connection.destroy();
  }

  private leaveIfIdle(): void {
    this.isLeaving = false;
    if (this.users > 0) return;
    this.isRetired = true;
    clearInterval(this.stallTimer);
    this.lease!.connection.setPipelined!(false);
    this.lease!.release(this.lost);
  }
}

/** Each caller's error gets its own statement and stack. */
function rethrowCopy(error: unknown): never {
  if (!(error instanceof ConnectionError)) throw error;
  throw new ConnectionError(error.message, { cause: error.cause, driverCode: error.driverCode });
}
