import type { EntityColumn } from '../dialect/write-syntax.js';

/** Its constructor gives back its argument, so that a subclass adds its private fields to that object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/**
 * A Date cannot hold microseconds, a zero date, an hour that the local zone skips, or the way SQLite spells it. So a
 * Date that was read for an entity remembers the database's text, and is bound as that text for the same column.
 * Private fields show in no comparison, copy or log, and cost a small part of what a WeakMap would.
 */
class ReadDate extends Existing {
  readonly #column: EntityColumn;
  readonly #text: string;
  readonly #time: number;

  constructor(date: Date, column: EntityColumn, text: string) {
    super(date);
    this.#column = column;
    this.#text = text;
    this.#time = date.getTime();
  }

  static remember(this: void, date: Date, column: EntityColumn, text: string): void {
    // An app's own type parser may give the same Date twice, and a private field can be added only once.
    if (!(#text in date) && Object.isExtensible(date)) new ReadDate(date, column, text);
  }

  static textOf(this: void, value: unknown, column: EntityColumn): string | undefined {
    if (typeof value !== 'object' || value === null || !(#text in value)) return undefined;
    const isUnchanged = Object.is((value as unknown as Date).getTime(), value.#time);
    return isUnchanged && isSameColumn(value.#column, column) ? value.#text : undefined;
  }
}

export const rememberText = ReadDate.remember;

/** The database's text for a Date that was read from this column, and has not been changed since. */
export const storedTextOf = ReadDate.textOf;

/** A foreign key counts as the column that it refers to. Two entities may map one table. */
function isSameColumn(one: EntityColumn, other: EntityColumn): boolean {
  if (one === other) return true;
  const [a, b] = [one, other].map((column) => column.referencedColumn ?? column);
  return a.databaseName === b.databaseName && a.entityMetadata.tablePath === b.entityMetadata.tablePath;
}
