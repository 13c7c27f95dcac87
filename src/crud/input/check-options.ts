import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import type { DeleteOptions, FindOptions } from '../crud.types.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import { isProperties } from './read-values.js';

type Options = FindOptions & DeleteOptions;

const NONE: Options = {};

/** An option that a member does not have is refused: `{ take: 5 }` must not give every row. */
export function checkOptions(options: unknown, known: readonly (keyof Options)[]): Options {
  if (options === undefined) return NONE;
  if (!isProperties(options)) {
    throw new InvalidArgumentError(`The options must be an object, not ${describeValue(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!known.includes(name as keyof Options)) {
      throw new InvalidArgumentError(
        `There is no option ${JSON.stringify(name.slice(0, 60))}. The options are ${known.join(', ')}.`,
      );
    }
    if (name === 'limit' && !(Number.isSafeInteger(value) && (value as number) >= 0)) {
      throw new InvalidArgumentError('limit must be a whole number, 0 or more.');
    }
    if ((name === 'withDeleted' || name === 'hard') && typeof value !== 'boolean') {
      throw new InvalidArgumentError(`${name} must be true or false, not ${describeValue(value)}.`);
    }
  }
  return options;
}

/** Reads options that may hold only `withDeleted`. */
export function visibilityOf(options: unknown): Visibility {
  return options !== undefined && checkOptions(options, ['withDeleted']).withDeleted ? WITH_DELETED : LIVE_ROWS;
}
