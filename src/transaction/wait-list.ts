import { performance } from 'node:perf_hooks';

export interface Waiter {
  /** Ends the wait after this long, whether or not the queue moves. */
  readonly timeoutMs: number | undefined;
  since: number;
  previous: this | undefined;
  next: this | undefined;
  waiting: boolean;
}

export interface WaitRules<Entry> {
  /** A wait with no timeout of its own ends when the queue has stood still for this long. */
  readonly stallMs: number;
  /** When what the queue waits for last showed life, if that counts as movement. */
  readonly activeAt?: () => number;
  /** Holds the process open during a wait, for a queue behind which no socket does. */
  readonly keepAlive?: boolean;
  expire(entry: Entry): void;
}

/** A queue whose waits all end. Nearly all are over in microseconds, so they share one timer, which is left to run. */
export class WaitList<Entry extends Waiter> {
  first: Entry | undefined;
  private last: Entry | undefined;
  private movedAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private timerAt = Infinity;

  constructor(private readonly rules: WaitRules<Entry>) {}

  add(entry: Entry): void {
    entry.since = performance.now();
    entry.waiting = true;
    entry.previous = this.last;
    if (this.last) this.last.next = entry;
    else this.first = entry;
    this.last = entry;
    const due = entry.since + (entry.timeoutMs ?? this.rules.stallMs);
    if (due < this.timerAt) this.wakeAt(due);
    if (this.rules.keepAlive) this.timer?.ref();
  }

  /** Takes out an entry whose turn has come. False if its wait had already ended. */
  serve(entry: Entry): boolean {
    if (!entry.waiting) return false;
    if (entry === this.first && entry.next) this.movedAt = performance.now();
    this.remove(entry);
    return true;
  }

  clear(): Entry[] {
    const entries: Entry[] = [];
    for (let entry = this.first; entry; entry = this.first) {
      entries.push(entry);
      this.remove(entry);
    }
    this.wakeAt(Infinity);
    return entries;
  }

  private remove(entry: Entry): void {
    if (entry.previous) entry.previous.next = entry.next;
    else this.first = entry.next;
    if (entry.next) entry.next.previous = entry.previous;
    else this.last = entry.previous;
    entry.previous = entry.next = undefined;
    entry.waiting = false;
    if (this.rules.keepAlive && !this.first) this.timer?.unref();
  }

  private wakeAt(time: number): void {
    clearTimeout(this.timer);
    this.timerAt = time;
    this.timer = time === Infinity ? undefined : setTimeout(() => this.sweep(), Math.ceil(time - performance.now()));
    if (!this.rules.keepAlive) this.timer?.unref();
  }

  private sweep(): void {
    const now = performance.now();
    const movedAt = Math.max(this.movedAt, this.rules.activeAt?.() ?? 0);
    const expired: Entry[] = [];
    let earliest = Infinity;
    for (let entry = this.first; entry; entry = entry.next) {
      const { since, timeoutMs } = entry;
      const due = timeoutMs === undefined ? Math.max(since, movedAt) + this.rules.stallMs : since + timeoutMs;
      if (due <= now) expired.push(entry);
      else earliest = Math.min(earliest, due);
    }
    this.wakeAt(earliest);
    for (const entry of expired) this.remove(entry);
    for (const entry of expired) this.rules.expire(entry);
  }
}
