import { Sql } from '../../sql/fragment.js';
import { isRecord } from '../../sql/value-kind.js';
import { isFindOperator } from '../typeorm.internals.js';

/** An object whose properties are its content. A Map, or a promise that was not awaited, would pass for an empty one. */
export function isProperties(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && !(Symbol.toStringTag in value) && !(value instanceof Sql) && !isFindOperator(value);
}
