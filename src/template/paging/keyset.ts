import type { Dialect } from '../../dialect/dialect.js';
import type { KeysetSyntax, Operator } from '../../dialect/keyset-syntax.js';
import type { OrderTerm } from './layout.js';
import type { Condition, Wrapper } from './wrapper.js';

// Limits how many sort terms get subqueries of their own, since a client's request chooses the number of terms.
const MOST_SPLIT_TERMS = 3;

/**
 * The database sorts long values by their start only. This extends `order`, so that it also tells apart keys that
 * differ after that start.
 */
export function withWholeKey(order: readonly OrderTerm[], key: readonly string[]): readonly OrderTerm[] {
  const long = order.filter(({ property, column }) => column.keyset?.whole && key.includes(property));
  if (long.length === 0) return order;
  const whole = long.flatMap((term) =>
    term.column.keyset!.whole!.map((keyset) => ({ ...term, column: { ...term.column, keyset } })),
  );
  // Sorting by the start of a value and then by all of it is sorting by all of it, which an index can serve.
  return [...(long[0] === order.at(-1) ? order.slice(0, -1) : order), ...whole];
}

/** Writes the conditions that select the rows after `position`, which has a value for each term of `order`. */
export class Keyset {
  constructor(
    private readonly dialect: Dialect,
    private readonly seek: KeysetSyntax['seek'],
    private readonly order: readonly OrderTerm[],
    private readonly position: readonly unknown[],
  ) {}

  /** The statements to read one after another, each as the conditions whose rows it merges. */
  statements(): Condition[][] {
    const { seek } = this;
    const split = seek === 'or' ? 0 : Math.min(this.order.length - 1, MOST_SPLIT_TERMS);
    const ranges = seek === 'union' && this.comparesAsRow() ? this.rowRanges() : this.ranges(split);
    // An `or ... is null` on the first column would keep the database from starting at the position in an index.
    const last = this.otherSide(0).map((range) => [range]);
    return seek === 'statements' ? [...ranges.map((range) => [range]), ...last] : [ranges, ...last];
  }

  /** In order: the rows that tie with the position on `split` terms, then on one fewer, and so on. */
  private ranges(split: number): Condition[] {
    const ranges = [this.tied(split, (wrapper) => this.sameSide(wrapper, split))];
    for (let index = split; index > 0; index--) {
      ranges.push(...this.otherSide(index).map((range) => this.tied(index, range)));
      if (this.position[index - 1] === null) continue;
      ranges.push(this.tied(index - 1, (wrapper) => this.beyond(wrapper, index - 1)));
    }
    return ranges;
  }

  private comparesAsRow(): boolean {
    const { order, position } = this;
    if (order.length === 1 || order.length > MOST_SPLIT_TERMS + 1 || position.includes(null)) return false;
    return order.every(({ descending }) => descending === order[0].descending);
  }

  /** `(a, b) > (1, 2)` is one range of an index, but leaves out the rows whose `a` is 1 and whose `b` is NULL. */
  private rowRanges(): Condition[] {
    const { order, position } = this;
    const row: Condition = (wrapper) =>
      `(${order.map((term) => wrapper.column(term, true)).join(', ')}) ${order[0].descending ? '<' : '>'} ` +
      `(${position.map((value) => wrapper.bind(value)).join(', ')})`;
    const nulls = order.flatMap((_, index) =>
      index === 0 ? [] : this.otherSide(index).map((range) => this.tied(index, range)),
    );
    return [row, ...nulls];
  }

  /** Narrows `range` to the rows that tie with the position on the first `count` terms. */
  private tied(count: number, range: Condition): Condition {
    return (wrapper) => {
      const ties = this.order.slice(0, count).map((term, index) => {
        const value = this.position[index];
        if (index > 0 || value === null || this.seek !== 'union') return this.equal(wrapper, index);
        // After `=`, PostgreSQL drops the column from the order, and may then walk the key's own index and filter it.
        return `${wrapper.column(term, true)} in (${wrapper.bind(value)}, ${wrapper.bind(value)})`;
      });
      return [...ties, range(wrapper)].join(' and ');
    };
  }

  /**
   * The condition for the later rows whose term at `index` is NULL if the position's is NULL, and is not NULL
   * otherwise.
   */
  private sameSide(wrapper: Wrapper, index: number): string {
    const ranges = this.position[index] === null ? [] : [this.beyond(wrapper, index)];
    if (index + 1 < this.order.length) {
      const tie = this.equal(wrapper, index);
      const later = [this.sameSide(wrapper, index + 1), ...this.otherSide(index + 1).map((range) => range(wrapper))];
      ranges.push(`${tie} and (${later.join(' or ')})`);
    }
    return ranges.length > 0 ? `(${ranges.join(' or ')})` : '1 = 0';
  }

  /** The NULLs of a term if they come after the position's value, or its values if they come after the position's NULL. */
  private otherSide(index: number): Condition[] {
    const term = this.order[index];
    const nullsLast = this.dialect.features.nullsSortHigh !== term.descending;
    if (this.position[index] === null)
      return nullsLast ? [] : [(wrapper) => `${wrapper.column(term, true)} is not null`];
    return nullsLast ? [(wrapper) => this.isNull(wrapper, index)] : [];
  }

  private equal(wrapper: Wrapper, index: number): string {
    return this.position[index] === null ? this.isNull(wrapper, index) : this.compare(wrapper, index, '=');
  }

  private beyond(wrapper: Wrapper, index: number): string {
    return this.compare(wrapper, index, this.order[index].descending ? '<' : '>');
  }

  private isNull(wrapper: Wrapper, index: number): string {
    const column = wrapper.column(this.order[index], true);
    return this.dialect.keyset?.isNull?.(column) ?? `${column} is null`;
  }

  private compare(wrapper: Wrapper, index: number, operator: Operator): string {
    const [term, value] = [this.order[index], this.position[index]];
    const column = wrapper.column(term, true);
    const bind = (bound: unknown): string => wrapper.bind(bound);
    return term.column.keyset?.compare?.(column, operator, value, bind) ?? `${column} ${operator} ${bind(value)}`;
  }
}
