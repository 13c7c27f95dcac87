import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Scope } from './scope.js';

export interface Frame {
  readonly owner: Ambient;
  /** The transaction that calls join. It may have ended. */
  readonly active: Scope | undefined;
  /** The scope that the code runs inside of, also when it does not join it. */
  readonly around: Scope | undefined;
  /** Tells that another library opened the transaction, and so decides which calls belong to it. */
  readonly isExternal?: () => boolean;
}

/** An app's frames, at most one a DataSource, with the innermost last. */
export type FrameStorage = AsyncLocalStorage<readonly Frame[]>;

/** What the running code is inside of, on one DataSource. */
export class Ambient {
  constructor(private readonly storage: FrameStorage) {}

  frame(): Frame | undefined {
    const frames = this.storage.getStore();
    if (frames) for (const frame of frames) if (frame.owner === this) return frame;
    return undefined;
  }

  /** The innermost scope around the running code that is still open. */
  around(): Scope | undefined {
    let scope = this.frame()?.around;
    while (scope && !scope.isOpen) scope = scope.host;
    return scope;
  }

  inside<Result>(scope: Scope, work: () => Result, isExternal?: () => boolean): Result {
    return this.enter({ owner: this, active: scope, around: scope, isExternal }, work);
  }

  outside<Result>(work: () => Result, around = this.around()): Result {
    return this.enter({ owner: this, active: undefined, around }, work);
  }

  private enter<Result>(frame: Frame, work: () => Result): Result {
    const others = this.storage.getStore()?.filter(({ owner }) => owner !== this) ?? [];
    return this.storage.run([...others, frame], work);
  }
}
