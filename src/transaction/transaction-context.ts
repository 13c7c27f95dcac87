import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Turn } from './call-order.js';

/** What this file needs of a transaction. `Transaction` itself imports this file, so it is a type parameter here. */
interface Nestable<Self> {
  readonly isOpen: boolean;
  readonly host: Self | undefined;
  readonly root: Self;
}

/** Where the running code stands on one DataSource. */
export interface Frame<Transaction> {
  readonly context: object;
  /** The transaction that calls join. It may have ended. */
  readonly active: Transaction | undefined;
  /** The transaction that the code runs inside of, also when it does not join it, as under 'notSupported'. */
  readonly enclosing: Transaction | undefined;
  /** Tells that another library opened the transaction, and so decides which calls belong to it. */
  readonly isExternal?: () => boolean;
  /** The name of a call that asked for `readOnly`, but joined a transaction that can write. */
  readonly readOnlyCaller?: string;
  /** The turn of the write that the code is part of. */
  readonly turn?: Turn;
}

/** An app's frames, at most one a DataSource, with the innermost last. */
export type FrameStorage<Transaction> = AsyncLocalStorage<readonly Frame<Transaction>[]>;

/** Carries the transaction of one DataSource through async calls, so that nobody has to pass it along. */
export class TransactionContext<Transaction extends Nestable<Transaction>> {
  constructor(private readonly storage: FrameStorage<Transaction>) {}

  frame(): Frame<Transaction> | undefined {
    const frames = this.storage.getStore();
    if (frames) for (const frame of frames) if (frame.context === this) return frame;
    return undefined;
  }

  /** The innermost transaction around the running code that is still open. */
  enclosing(): Transaction | undefined {
    let transaction = this.frame()?.enclosing;
    while (transaction && !transaction.isOpen) transaction = transaction.host;
    return transaction;
  }

  /** Runs `work` so that its calls join `transaction`. */
  inside<Result>(
    transaction: Transaction,
    work: () => Result,
    { isExternal, readOnlyCaller, turn }: Pick<Frame<Transaction>, 'isExternal' | 'readOnlyCaller' | 'turn'> = {},
  ): Result {
    const outer = this.frame();
    if (outer?.active?.root === transaction.root) {
      readOnlyCaller ??= outer.readOnlyCaller;
      turn ??= outer.turn;
    }
    const frame = { context: this, active: transaction, enclosing: transaction, isExternal, readOnlyCaller, turn };
    return this.enter(frame, work);
  }

  /** Runs `work` so that its calls join no transaction. */
  outside<Result>(work: () => Result, enclosing: Transaction | undefined = this.enclosing()): Result {
    return this.enter({ context: this, active: undefined, enclosing }, work);
  }

  private enter<Result>(frame: Frame<Transaction>, work: () => Result): Result {
    const others = this.storage.getStore()?.filter(({ context }) => context !== this) ?? [];
    return this.storage.run([...others, frame], work);
  }
}
