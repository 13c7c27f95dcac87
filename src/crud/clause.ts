import { HOLE } from '../sql/lexer.js';
import { assertFragmentFits } from '../sql/limits.js';

/** SQL with a `HOLE` for each of its values. */
export interface Clause {
  readonly text: string;
  readonly values: readonly unknown[];
}

export const EMPTY: Clause = { text: '', values: [] };

const LONGEST_CHAIN = 100;

/** Adds a value and gives its placeholder. The placeholders must stand in the text in the order of these calls. */
export function bind(values: unknown[], value: unknown): string {
  values.push(value);
  return HOLE;
}

export function concat(...parts: (string | Clause)[]): Clause {
  let text = '';
  let values = EMPTY.values;
  for (const part of parts) {
    text += typeof part === 'string' ? part : part.text;
    if (typeof part === 'string' || part.values.length === 0) continue;
    values = values.length === 0 ? part.values : [...values, ...part.values];
  }
  return { text, values };
}

export function allOf(conditions: readonly string[]): string {
  return joined(conditions, ' and ');
}

export function anyOf(conditions: readonly string[]): string {
  return conditions.length === 0 ? '1 = 0' : joined(conditions, ' or ');
}

function joined(conditions: readonly string[], separator: string): string {
  if (conditions.length === 1) return conditions[0];
  if (conditions.length <= LONGEST_CHAIN) {
    assertFragmentFits(conditions.reduce((length, condition) => length + condition.length, 0));
    return `(${conditions.join(separator)})`;
  }
  // SQLite parses a chain of n conditions into a tree n deep, and limits that depth. So a long chain is halved.
  const half = conditions.length >> 1;
  return `(${joined(conditions.slice(0, half), separator)}${separator}${joined(conditions.slice(half), separator)})`;
}

/** Cuts a list into parts that each fit one statement. */
export function chunks<Item>(items: readonly Item[], size: number): (readonly Item[])[] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}
