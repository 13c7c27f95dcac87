import { HOLE } from '../sql/lexer.js';
import { assertFragmentFits } from '../sql/limits.js';

/** SQL with a `HOLE` for each of its values. */
export interface Clause {
  readonly text: string;
  readonly values: readonly unknown[];
}

const LONGEST_CHAIN = 100;

/** Adds a value, and gives what stands for it. Text must be put together in the order of these calls. */
export function bind(values: unknown[], value: unknown): string {
  values.push(value);
  return HOLE;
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
  // A parser makes a chain into a tree as deep as the chain is long, and may limit that depth.
  const half = conditions.length >> 1;
  return `(${joined(conditions.slice(0, half), separator)}${separator}${joined(conditions.slice(half), separator)})`;
}
