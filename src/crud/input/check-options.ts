import { FLAG, NAMES, type Rule } from '../../errors/option-rules.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import type { DeleteOptions, FindOptions, PageOptions } from '../crud.types.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import { isProperties } from './read-values.js';

/** Every option of every member. */
export type CallOptions = FindOptions & PageOptions & DeleteOptions;

const NONE: CallOptions = {};

const ROW_COUNT: Rule = ['a whole number, 0 or more', (value) => Number.isSafeInteger(value) && (value as number) >= 0];

/** An option that is not here is checked against the entity, where it is used. */
const RULES: Partial<Record<keyof CallOptions, Rule>> = {
  limit: ROW_COUNT,
  offset: ROW_COUNT,
  withDeleted: FLAG,
  hard: FLAG,
  skipUndefined: FLAG,
  sortable: NAMES,
  lock: ["'update' or 'share'", (value) => value === 'update' || value === 'share'],
};

/** An option that a member does not have is refused: `{ take: 5 }` must not give every row. */
export function checkOptions(options: unknown, known: readonly (keyof CallOptions)[]): CallOptions {
  if (options === undefined) return NONE;
  if (!isProperties(options)) {
    throw new InvalidArgumentError(`The options must be an object, not ${describeValue(options)}.`);
  }
  for (const [name, value] of Object.entries(options) as [keyof CallOptions, unknown][]) {
    if (value === undefined) continue;
    if (!known.includes(name)) {
      throw new InvalidArgumentError(
        `There is no option ${JSON.stringify(name.slice(0, 60))}. The options are ${known.join(', ')}.`,
      );
    }
    const rule = RULES[name];
    if (rule && !rule[1](value)) {
      throw new InvalidArgumentError(
        `${name} must be ${rule[0]}, not ${typeof value === 'number' ? value : describeValue(value)}.`,
      );
    }
  }
  return options;
}

/** Reads options that may hold only `withDeleted`. */
export function visibilityOf(options: unknown): Visibility {
  return options !== undefined && checkOptions(options, ['withDeleted']).withDeleted ? WITH_DELETED : LIVE_ROWS;
}
