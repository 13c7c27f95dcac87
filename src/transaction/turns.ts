import type { ArteryError } from '../errors/artery.error.js';
import type { LeaseRequest } from './database.js';
import { WaitList, type Waiter } from './wait-list.js';

interface Turn extends Waiter {
  readonly statement: string | undefined;
  resolve(): void;
  reject(error: unknown): void;
}

export interface TurnRules {
  readonly stallMs: number;
  readonly activeAt?: () => number;
  expired(request: LeaseRequest): ArteryError;
}

/** Gives one connection to one user at a time, in the order of asking. */
export class Turns {
  taken = false;
  private waits: WaitList<Turn> | undefined;
  private onIdle: (() => void)[] = [];

  constructor(private readonly rules: TurnRules) {}

  /** Gives nothing when the turn is the caller's at once. */
  take({ statement, timeoutMs }: LeaseRequest): Promise<void> | undefined {
    if (!this.taken) {
      this.taken = true;
      return undefined;
    }
    const waits = (this.waits ??= new WaitList<Turn>({
      stallMs: this.rules.stallMs,
      activeAt: this.rules.activeAt,
      keepAlive: true,
      expire: (turn) => turn.reject(this.rules.expired(turn)),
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

  pass(): void {
    const next = this.waits?.first;
    if (next) {
      this.waits?.serve(next);
      return next.resolve();
    }
    this.taken = false;
    if (this.onIdle.length > 0) for (const resolve of this.onIdle.splice(0)) resolve();
  }

  refuseWaiting(refusal: (statement: string | undefined) => unknown): void {
    for (const turn of this.waits?.clear() ?? []) turn.reject(refusal(turn.statement));
  }

  idle(): Promise<void> | undefined {
    return this.taken ? new Promise((resolve) => this.onIdle.push(resolve)) : undefined;
  }
}
