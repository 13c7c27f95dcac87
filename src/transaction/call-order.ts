import type { ConnectionLease } from '../connection/connection-provider.js';

type Leased = ConnectionLease | Promise<ConnectionLease>;

/** One call's place in a `CallOrder`. */
export interface Turn {
  readonly order: CallOrder;
  /** The call's requests for the connection, while an earlier call still has its turn. */
  readonly waiting: (() => void)[];
  isOver: boolean;
  next: Turn | undefined;
}

/**
 * Keeps a transaction's statements in the order of their calls. A call that has work to do before its write, such as a
 * look at the stored row, takes a turn at once. Later calls get the connection only after that turn is over.
 */
export class CallOrder {
  private first: Turn | undefined;
  private last: Turn | undefined;

  get isEmpty(): boolean {
    return this.first === undefined;
  }

  take(): Turn {
    const turn: Turn = { order: this, waiting: [], isOver: false, next: undefined };
    if (this.last) this.last.next = turn;
    else this.first = turn;
    return (this.last = turn);
  }

  /** Calls `lease` when it is the caller's turn. A caller with no turn here takes one for this request alone. */
  admit(held: Turn | undefined, endsTurn: boolean, lease: () => Leased): Leased {
    const turn = held?.order === this && !held.isOver ? held : this.take();
    let leased: Leased;
    if (turn === this.first) leased = lease();
    else leased = new Promise((resolve) => turn.waiting.push(() => resolve(lease())));
    if (endsTurn || turn !== held) this.end(turn);
    return leased;
  }

  end(turn: Turn): void {
    turn.isOver = true;
    while (this.first?.isOver) {
      this.first = this.first.next;
      if (!this.first) this.last = undefined;
      else for (const ask of this.first.waiting.splice(0)) ask();
    }
  }

  /** Before a commit, which lets the statements that arrived in time run. */
  endAll(): void {
    while (this.first) this.end(this.first);
  }
}
