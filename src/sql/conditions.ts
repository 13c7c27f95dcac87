import { InvalidArgumentError } from '../errors/usage.errors.js';
import { describeValue } from './describe-value.js';
import { FragmentBuilder } from './fragment-builder.js';
import { Sql } from './fragment.js';

export type Condition = Sql | false | null | undefined;

export const DROPPED = new Sql([''], [], { dropped: true });
const EMPTY_WHERE = new Sql([''], [], { dropped: true, emptyWhere: true });

export function where(...conditions: Condition[]): Sql {
  return combine('where', conditions, ['where (', ') and (', ')']) ?? EMPTY_WHERE;
}

export function and(...conditions: Condition[]): Sql {
  return combine('and', conditions, ['((', ') and (', '))']) ?? DROPPED;
}

export function or(...conditions: Condition[]): Sql {
  return combine('or', conditions, ['((', ') or (', '))']) ?? DROPPED;
}

function combine(name: string, conditions: unknown[], [open, between, close]: string[]): Sql | undefined {
  const kept = conditions.filter((condition, index) => isKept(name, condition, index));
  if (kept.length === 0) return undefined;
  const builder = new FragmentBuilder();
  for (const [index, condition] of kept.entries()) builder.text(index ? between : open).add(condition);
  return builder.text(close).build();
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
