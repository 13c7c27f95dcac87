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
  /** When the current holder was last active. While it is, the queue does not count as standing still. */
  readonly activeAt?: () => number;
  /** Keeps the process alive during a wait. SQLite has no open socket that would. */
  readonly keepAlive?: boolean;
  expire(entry: Entry): void;
}

/**
 * A queue of callers in which every wait has a time limit. Most waits last microseconds, so setting a timer for each
 * would be wasted: they share one, which is not cleared when a wait ends.
 */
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
