import { InvalidArgumentError } from '../errors/usage.errors.js';
import { describeValue } from './describe-value.js';
import { fragmentOf, Identifier, LikePattern, Sql } from './fragment.js';
import { toJson } from './to-json.js';

const LONE_VALUE = ['', ''];

export function identifier(parts: readonly string[]): Identifier {
  if (parts.length === 0 || parts.some((part) => typeof part !== 'string' || part === '' || part.includes('\0'))) {
    throw new InvalidArgumentError('A table or column name must be a string that is not empty and holds no NUL.');
  }
  return new Identifier(parts);
}

export function id(...parts: string[]): Sql {
  return fragmentOf(LONE_VALUE, [identifier(parts)]);
}

export function json(value: unknown): Sql | undefined {
  return value === undefined ? undefined : fragmentOf(LONE_VALUE, [toJson(value, 'The value of sql.json')]);
}

export function like(name: string, before: string, after: string): (text: string | undefined) => Sql | undefined {
  return (text) => {
    if (text === undefined) return undefined;
    if (typeof text !== 'string') {
      throw new InvalidArgumentError(`sql.${name} takes a string or undefined, not ${describeValue(text)}.`);
    }
    const pattern = new LikePattern(before + text.replace(/[\\%_]/g, '\\$&') + after);
    return new Sql(LONE_VALUE, [pattern], { stable: true, empty: text === '' });
  };
}

export function unsafe(text: string): Sql {
  if (typeof text !== 'string' || text.includes('\0')) {
    throw new InvalidArgumentError(`sql.unsafe takes a string that holds no NUL, and got ${describeValue(text)}.`);
  }
  return new Sql([text], [], {});
}
