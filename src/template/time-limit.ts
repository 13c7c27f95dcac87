import { performance } from 'node:perf_hooks';
import type { Wire } from '../dialect/wire.js';

/** A cancel request does nothing if it overtakes its statement, so it is sent again before the connection is given up. */
const CANCEL_AGAIN_MS = 1000;
const CANCELS = 3;

/** Stops a statement on the server once its time is up. */
export class TimeLimit {
  expired = false;
  private timer: NodeJS.Timeout;
  private readonly cancels: Promise<void>[] = [];

  private constructor(
    private readonly wire: Wire,
    ms: number,
  ) {
    this.timer = setTimeout(() => this.cancel(), ms);
  }

  /** `deadline` is that of the transaction. */
  static start(wire: Wire, timeoutMs: number | undefined, deadline: number | undefined): TimeLimit | undefined {
    if (deadline === undefined) return timeoutMs === undefined ? undefined : new TimeLimit(wire, timeoutMs);
    return new TimeLimit(wire, Math.max(0, Math.min(timeoutMs ?? Infinity, deadline - performance.now())));
  }

  /** Gives a promise while a cancel request is on its way, since it would hit the connection's next statement. */
  stop(): Promise<unknown> | undefined {
    clearTimeout(this.timer);
    return this.expired ? Promise.all(this.cancels) : undefined;
  }

  private cancel(): void {
    this.expired = true;
    if (this.cancels.length === CANCELS) return this.wire.destroy();
    this.cancels.push(this.wire.cancel());
    this.timer = setTimeout(() => this.cancel(), CANCEL_AGAIN_MS);
  }
}
