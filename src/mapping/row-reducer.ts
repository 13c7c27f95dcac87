import { isDeepStrictEqual } from 'node:util';
import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import { MappingError } from '../errors/usage.errors.js';
import { builderOf, isMissed } from './builder.js';
import type { Build } from './compile-assignments.js';
import type { Keys } from './keys.js';
import { listsOf, type Shape } from './shape.js';

const NO_GROUPS: readonly Group[] = [];

/** Folds joined rows into objects with lists. It has a reducer of its own for each list. */
export class RowReducer {
  private readonly build: Build;
  private readonly key: readonly number[] | undefined;
  /** The cells that are all NULL when an outer join has found no row. */
  private readonly presence: readonly number[];
  /** The cells that must be equal in all rows that have the same key. */
  private readonly own: readonly number[];
  private readonly lists: readonly RowReducer[];

  constructor(
    private readonly shape: Shape,
    keys: Keys,
    private readonly columns: readonly ResultColumn[],
  ) {
    const lists = listsOf(shape);
    const inLists = new Set(lists.flatMap(({ cells }) => cells));
    this.build = builderOf(shape, keys);
    this.key = keys.of(shape);
    this.presence = this.key ?? shape.cells;
    this.own = shape.cells.filter((cell) => !inLists.has(cell) && !this.key?.includes(cell));
    this.lists = lists.map((list) => new RowReducer(list, keys, columns));
  }

  add(group: Group, cells: Cells): void {
    if (!this.key) return void group.rows.push(this.build(cells));
    const key = this.keyOf(cells);
    let entry = group.find(key);
    if (entry) {
      this.assertSame(entry.cells, cells);
    } else if (this.lists.length === 0) {
      return group.add({ key, cells, groups: NO_GROUPS }, this.build(cells));
    } else {
      const groups = this.lists.map(() => new Group());
      const lists = groups.map(({ rows }) => rows);
      group.add((entry = { key, cells, groups }), this.build(cells, lists));
    }
    for (let index = 0; index < this.lists.length; index++) {
      const list = this.lists[index];
      if (!isMissed(cells, list.presence)) list.add(entry.groups[index], cells);
    }
  }

  /** Whether these cells belong to another object than those of the group. */
  startsAnother(group: Group, cells: Cells): boolean {
    return group.rows.length > 0 && !group.find(this.keyOf(cells));
  }

  private keyOf(cells: Cells): unknown {
    const key = this.key!;
    if (key.length === 1 && typeof cells[key[0]] !== 'object') return cells[key[0]];
    return JSON.stringify(key.map((cell) => (typeof cells[cell] === 'bigint' ? [String(cells[cell])] : cells[cell])));
  }

  /** Refuses two rows that share a key and differ, since one of their values would be lost. */
  private assertSame(first: Cells, cells: Cells): void {
    for (const cell of this.own) {
      if (first[cell] === cells[cell] || isDeepStrictEqual(first[cell], cells[cell])) continue;
      throw new MappingError(
        `Two rows have one key${this.shape.path && ` for ${this.shape.path}`} and differ in "${this.columns[cell].name}". ` +
          'Add what tells them apart to the option key, or alias the column into a list.',
      );
    }
  }
}

/** An object of a list: its key, the cells that it was made of, and its own lists. */
interface GroupEntry {
  readonly key: unknown;
  readonly cells: Cells;
  readonly groups: readonly Group[];
}

/** The objects of one list so far. Keys usually ascend, so it builds an index by key only once one is out of order. */
export class Group {
  readonly rows: object[] = [];
  private readonly entries: GroupEntry[] = [];
  private index: Map<unknown, GroupEntry> | undefined;

  find(key: unknown): GroupEntry | undefined {
    if (this.entries.length === 0) return undefined;
    const last = this.entries[this.entries.length - 1];
    if (last.key === key) return last;
    if (!this.index && isAfter(key, last.key)) return undefined;
    return (this.index ??= new Map(this.entries.map((entry) => [entry.key, entry]))).get(key);
  }

  add(entry: GroupEntry, row: object): void {
    this.entries.push(entry);
    this.index?.set(entry.key, entry);
    this.rows.push(row);
  }
}

/** A longer text counts as later, so that integers which arrive as text ascend too. */
function isAfter(key: unknown, other: unknown): boolean {
  if (typeof key !== typeof other) return false;
  if (typeof key === 'string' && key.length !== (other as string).length) return key.length > (other as string).length;
  return (key as number) > (other as number);
}
