import { isDate } from 'node:util/types';
import type { FieldPacket } from 'mysql2';

// The protocol's type numbers: VARCHAR, JSON, ENUM, SET, the BLOBs and the STRINGs.
const STRING_TYPES = new Set([15, 245, 247, 248, 249, 250, 251, 252, 253, 254]);
// TIMESTAMP, DATE and DATETIME.
const DATE_TYPES = new Set([7, 10, 12]);
// TIME and YEAR.
const OTHER_TEMPORAL_TYPES = new Set([11, 13]);
const WIDE_NUMBER = /^\s*[+-]?[\d.]{16}/;

/**
 * A letter for each of the values that mysql2 is given. MySQL fits a prepared statement to the types of its values, and
 * forces later values into those types: after a number, `name = ?` compares every string as a number.
 */
export function kindsOf(bound: readonly unknown[]): string {
  let kinds = '';
  for (const value of bound) kinds += kindOf(value);
  return kinds;
}

/**
 * Whether MySQL converts one of the values to the type that it inferred for its parameter, such as a string to an
 * integer. It does that before it looks at the tables, so after a migration from `int` to `varchar` a kept statement
 * would go on storing `'007'` as `'7'`.
 */
export function convertsValue(parameters: readonly FieldPacket[], bound: readonly unknown[]): boolean {
  return bound.some((value, index) => {
    const type = parameters[index].columnType!;
    if (value === null) return false;
    if (typeof value === 'string' || Buffer.isBuffer(value)) return !STRING_TYPES.has(type);
    return isDate(value) ? !DATE_TYPES.has(type) : DATE_TYPES.has(type) || OTHER_TEMPORAL_TYPES.has(type);
  });
}

/**
 * Whether a value is a string of more digits than a float holds. After a migration from `varchar` to `bigint`, MySQL
 * prepares a kept statement again for a string, and compares it with the column as a float: its neighbours match too.
 */
export function isWideNumber(value: unknown): boolean {
  return typeof value === 'string' && WIDE_NUMBER.test(value);
}

function kindOf(value: unknown): string {
  if (typeof value === 'string') return 's';
  if (typeof value === 'boolean') return 'b';
  if (typeof value === 'number') return 'f';
  if (value === null) return 'n';
  if (Buffer.isBuffer(value)) return 'x';
  if (isDate(value)) return 't';
  // One of mysql2's typed parameters. A negative integer does not fit a parameter that the server made unsigned.
  const typed = value as { type: number; value: unknown; unsigned: boolean };
  return `${typed.type}${typed.unsigned ? 'u' : typeof typed.value === 'bigint' && typed.value < 0n ? '-' : '+'}`;
}
