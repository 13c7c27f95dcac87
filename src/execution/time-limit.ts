import { performance } from 'node:perf_hooks';
import type { ConnectionLease } from '../connection/connection-provider.js';

/** A cancel request does nothing if it overtakes its statement, so it is sent again before the connection is given up. */
const CANCEL_AGAIN_MS = 1000;
const CANCELS = 3;

/** Stops a statement on the server once its time is up. */
export class TimeLimit {
  expired = false;
  private timer: NodeJS.Timeout;
  private readonly cancels: Promise<void>[] = [];

  private constructor(
    private readonly lease: ConnectionLease,
    private readonly timeoutMs: number,
  ) {
    this.timer = this.wait(performance.now());
  }

  static start(lease: ConnectionLease, timeoutMs: number | undefined): TimeLimit | undefined {
    return (timeoutMs ?? lease.deadline) === undefined ? undefined : new TimeLimit(lease, timeoutMs ?? Infinity);
  }

  /**
   * Stops the timer. It gives a promise to await if a cancel request is on its way, which could otherwise cancel the
   * connection's next statement.
   */
  stop(): Promise<unknown> | undefined {
    clearTimeout(this.timer);
    return this.expired ? Promise.all(this.cancels) : undefined;
  }

  /** The time of a statement that shares a round trip starts when the one before it ends. */
  private wait(since: number): NodeJS.Timeout {
    const due = Math.min(since + this.timeoutMs, this.lease.deadline ?? Infinity);
    const expire = (): void => {
      const { startedAt = 0 } = this.lease;
      if (startedAt > since && due !== this.lease.deadline) this.timer = this.wait(startedAt);
      else this.cancel();
    };
    return setTimeout(expire, Math.max(0, Math.ceil(due - performance.now())));
  }

  private cancel(): void {
    // The statement was queued behind another that timed out, and their connection is being closed.
    if (!this.expired && this.lease.wasAbandoned) return;
    this.expired = true;
    if (this.cancels.length === CANCELS) return this.lease.connection.destroy();
    this.cancels.push(this.lease.connection.cancel());
    this.timer = setTimeout(() => this.cancel(), CANCEL_AGAIN_MS);
  }
}
