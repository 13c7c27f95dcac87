import { InvalidArgumentError } from '../errors/usage.errors.js';
import { describeValue } from './describe-value.js';
import { FragmentBuilder } from './fragment-builder.js';
import { GAP, Sql } from './fragment.js';

export type Condition = Sql | false | null | undefined;

const LONGEST_CHAIN = 100;

export const DROPPED = dropped(0);

export function dropped(gaps: number): Sql {
  return new Sql([''], [], { dropped: true, gaps: gaps | GAP.part });
}

export function gapsOf(parts: readonly unknown[]): number {
  return parts.reduce<number>((gaps, part) => gaps | ((part instanceof Sql && part.traits.gaps) || 0), 0);
}

export function where(...conditions: Condition[]): Sql {
  return combine('where', conditions, ['where (', ') and (', ')'], GAP.where);
}

export function and(...conditions: Condition[]): Sql {
  return combine('and', conditions, ['((', ') and (', '))']);
}

export function or(...conditions: Condition[]): Sql {
  if (conditions.length === 0) return dropped(GAP.alternatives);
  return combine('or', conditions, ['((', ') or (', '))']);
}

function combine(name: string, conditions: unknown[], [open, between, close]: string[], gapIfEmpty = 0): Sql {
  const kept = conditions.filter((condition, index) => isKept(name, condition, index));
  const gaps = gapsOf(conditions);
  if (kept.length === 0) return dropped(gaps | gapIfEmpty);
  const builder = new FragmentBuilder().lacking(gaps).text(open);
  chain(builder, kept, between);
  return builder.text(close).build();
}

/**
 * SQLite parses a chain of n conditions into a tree n deep, and limits that depth. So a long chain is split into halves
 * in brackets.
 */
function chain(builder: FragmentBuilder, conditions: readonly unknown[], between: string): void {
  if (conditions.length <= LONGEST_CHAIN) {
    for (const [index, condition] of conditions.entries()) builder.text(index ? between : '').add(condition);
    return;
  }
  const half = conditions.length >> 1;
  chain(builder.text('('), conditions.slice(0, half), between);
  chain(builder.text(`)${between}(`), conditions.slice(half), between);
  builder.text(')');
}

function isKept(name: string, condition: unknown, index: number): boolean {
  if (condition instanceof Sql) return !condition.traits.dropped;
  if (condition === false || condition === null || condition === undefined) return false;
  const fix = condition
    ? `is ${describeValue(condition)}, not a fragment. Write it with the sql tag, and spread a list of parts.`
    : `is ${condition === '' ? "''" : String(condition as number)}, as \`value && sql\`...\`\` gives for such a value, ` +
      'and the filter would be lost. Use sql.optional, or test `value !== undefined`.';
  throw new InvalidArgumentError(`Part ${index + 1} of sql.${name} ${fix}`);
}
