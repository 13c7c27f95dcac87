import type { ArteryError } from '../errors/artery.error.js';
import type { LeaseRequest } from './connection-provider.js';
import { WaitList, type Waiter } from './wait-list.js';

interface MutexWaiter extends Waiter {
  readonly statement: string | undefined;
  readonly shareKey: number | undefined;
  resolve(): void;
  reject(error: unknown): void;
}

export interface MutexRules {
  readonly stallMs: number;
  readonly activeAt?: () => number;
  expired(request: LeaseRequest): ArteryError;
}

/** Gives one connection to one user at a time, in the order of asking. Neighbours with one `shareKey` get it together. */
export class ConnectionMutex {
  private holders = 0;
  /** The key with which a caller may still join the holders. */
  private openTo: number | undefined;
  private waits: WaitList<MutexWaiter> | undefined;
  private onIdle: (() => void)[] = [];

  constructor(private readonly rules: MutexRules) {}

  get isLocked(): boolean {
    return this.holders > 0;
  }

  /** Gives no promise when the caller need not wait. */
  lock({ statement, timeoutMs, shareKey }: LeaseRequest): Promise<void> | undefined {
    if (this.holders === 0 || (shareKey !== undefined && shareKey === this.openTo)) {
      this.holders++;
      this.openTo = shareKey;
      return undefined;
    }
    // Nobody may overtake a caller who waits.
    this.seal();
    const waits = (this.waits ??= new WaitList<MutexWaiter>({
      stallMs: this.rules.stallMs,
      activeAt: this.rules.activeAt,
      keepAlive: true,
      expire: (waiter) => waiter.reject(this.rules.expired(waiter)),
    }));
    return new Promise((resolve, reject) => {
      waits.add({
        statement,
        timeoutMs,
        shareKey,
        resolve,
        reject,
        since: 0,
        previous: undefined,
        next: undefined,
        waiting: false,
      });
    });
  }

  /** Makes all further callers wait. */
  seal(): void {
    this.openTo = undefined;
  }

  unlock(): void {
    if (--this.holders > 0) return;
    const shareKey = this.waits?.first?.shareKey;
    for (let next = this.waits?.first; next; next = this.waits!.first) {
      if (this.holders > 0 && (shareKey === undefined || next.shareKey !== shareKey)) break;
      this.holders++;
      this.waits!.serve(next);
      next.resolve();
    }
    if (this.holders > 0) return;
    if (this.onIdle.length > 0) for (const resolve of this.onIdle.splice(0)) resolve();
  }

  rejectWaiting(errorFor: (statement: string | undefined) => unknown): void {
    for (const waiter of this.waits?.clear() ?? []) waiter.reject(errorFor(waiter.statement));
  }

  idle(): Promise<void> | undefined {
    return this.isLocked ? new Promise((resolve) => this.onIdle.push(resolve)) : undefined;
  }
}
