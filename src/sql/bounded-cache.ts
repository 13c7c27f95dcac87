/** A map of bounded size. When it is full it drops its oldest entry, but spares one that was read lately. */
export class BoundedCache<Key, Value> {
  private readonly entries = new Map<Key, { value: Value; read: boolean }>();

  constructor(
    private readonly capacity: number,
    private readonly onEvict?: (value: Value) => void,
  ) {}

  get(key: Key): Value | undefined {
    const entry = this.entries.get(key);
    if (entry) entry.read = true;
    return entry?.value;
  }

  set(key: Key, value: Value): Value {
    if (this.entries.size >= this.capacity && !this.entries.has(key)) this.evictOne();
    this.entries.set(key, { value, read: false });
    return value;
  }

  delete(key: Key): void {
    this.entries.delete(key);
  }

  private evictOne(): void {
    for (const [key, entry] of this.entries) {
      this.entries.delete(key);
      if (!entry.read) return this.onEvict?.(entry.value);
      entry.read = false;
      this.entries.set(key, entry);
    }
  }
}
