import { performance } from 'node:perf_hooks';
import type { QueryRunner } from 'typeorm';
import type { Wire } from '../dialect/wire.js';
import { ConnectionError } from '../errors/database.errors.js';
import type { Lease } from '../transaction/database.js';
import type { SharedLease } from './attempt.js';

/** One pooled connection in pipeline mode. It is the lease of all its users, and goes back to the pool after the last. */
export class Lane implements SharedLease {
  users = 0;
  wasAbandoned = false;
  runner!: QueryRunner;
  wire!: Wire;
  private lease: Lease | undefined;
  private openedAt = Infinity;
  private isRetired = false;
  private isLeaving = false;
  private lost: ConnectionError | undefined;
  private abandoning: Promise<void> | undefined;
  private readonly opening: Promise<this>;

  constructor(leasing: Promise<Lease>) {
    this.opening = leasing.then(
      (lease) => this.open(lease),
      (error: unknown) => {
        this.isRetired = true;
        throw error;
      },
    );
  }

  get isRefused(): boolean {
    return this.lease?.wire.refusesPipelining === true;
  }

  isOpenSince(time: number): boolean {
    return !this.isRetired && !this.isRefused && this.openedAt >= time && !this.runner?.isReleased;
  }

  enter(): this | Promise<this> {
    this.users++;
    return this.lease ? this : this.opening.catch(rethrowCopy);
  }

  release(failure?: unknown): void {
    if (failure instanceof ConnectionError) {
      this.lost = failure;
      this.isRetired = true;
    }
    if (--this.users > 0 || this.isLeaving) return;
    // A caller who has just been answered often asks again at once.
    this.isLeaving = true;
    setImmediate(() => this.leaveIfIdle());
  }

  private open(lease: Lease): this {
    const { wire } = (this.lease = lease);
    wire.setPipelined!(true);
    this.openedAt = performance.now();
    this.runner = lease.runner;
    this.wire = {
      execute: (request) => wire.execute(request),
      cancel: () => (this.abandoning ??= this.abandon(wire)),
      destroy: () => wire.destroy(),
    } as Wire;
    return this;
  }

  /** A cancel request stops whichever statement is running. So the connection ends, and its other users try again. */
  private async abandon(wire: Wire): Promise<void> {
    this.isRetired = this.wasAbandoned = true;
    await wire.cancel();
    wire.destroy();
  }

  private leaveIfIdle(): void {
    this.isLeaving = false;
    if (this.users > 0) return;
    this.isRetired = true;
    this.lease!.wire.setPipelined!(false);
    this.lease!.release(this.lost);
  }
}

/** Each caller's error gets its own statement and stack. */
function rethrowCopy(error: unknown): never {
  if (!(error instanceof ConnectionError)) throw error;
  throw new ConnectionError(error.message, { cause: error.cause, driverCode: error.driverCode });
}
