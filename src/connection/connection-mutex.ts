import type { ArteryError } from '../errors/artery.error.js';
import type { LeaseRequest } from './connection-provider.js';
import { WaitList, type Waiter } from './wait-list.js';

interface MutexWaiter extends Waiter {
  readonly statement: string | undefined;
  resolve(): void;
  reject(error: unknown): void;
}

export interface MutexRules {
  readonly stallMs: number;
  readonly activeAt?: () => number;
  expired(request: LeaseRequest): ArteryError;
}

/** Gives one connection to one user at a time, in the order of asking. */
export class ConnectionMutex {
  isLocked = false;
  private waits: WaitList<MutexWaiter> | undefined;
  private onIdle: (() => void)[] = [];

  constructor(private readonly rules: MutexRules) {}

  /** Gives no promise when the mutex was free. */
  lock({ statement, timeoutMs }: LeaseRequest): Promise<void> | undefined {
    if (!this.isLocked) {
      this.isLocked = true;
      return undefined;
    }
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
        resolve,
        reject,
        since: 0,
        previous: undefined,
        next: undefined,
        waiting: false,
      });
    });
  }

  unlock(): void {
    const next = this.waits?.first;
    if (next) {
      this.waits?.serve(next);
      return next.resolve();
    }
    this.isLocked = false;
    if (this.onIdle.length > 0) for (const resolve of this.onIdle.splice(0)) resolve();
  }

  rejectWaiting(errorFor: (statement: string | undefined) => unknown): void {
    for (const waiter of this.waits?.clear() ?? []) waiter.reject(errorFor(waiter.statement));
  }

  idle(): Promise<void> | undefined {
    return this.isLocked ? new Promise((resolve) => this.onIdle.push(resolve)) : undefined;
  }
}
