import { isDate } from 'node:util/types';
import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { toJson } from '../../../sql/to-json.js';
import type { TypedParameters } from './mysql.internals.js';

/**
 * A value as mysql2 must get it. Left to itself it sends every number as a DOUBLE, which makes DECIMAL arithmetic
 * inexact and which MySQL 8 refuses in LIMIT. Here a number has the type that it would have as a literal.
 */
export function mysqlValue(value: unknown, typed: TypedParameters): unknown {
  switch (typeof value) {
    case 'string':
    case 'boolean':
      return value;
    case 'number':
      assertFinite(value);
      if (Number.isSafeInteger(value)) return typed.BIGINT(value);
      return isPlainFraction(value) ? typed.NEWDECIMAL(String(value)) : value;
    case 'bigint':
      return BigInt.asIntN(64, value) === value ? typed.BIGINT(value) : typed.NEWDECIMAL(String(value));
    default:
      if (value === null) return null;
      if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
      return isDate(value) ? checkedDate(value) : toJson(value, 'An argument');
  }
}

export function assertFinite(value: number): void {
  if (Number.isFinite(value)) return;
  throw new InvalidArgumentError('MySQL and MariaDB have no NaN or Infinity. Pass a finite number or null.');
}

/** Whether a number is a fraction that JavaScript writes without an exponent. */
export function isPlainFraction(value: number): boolean {
  return !Number.isInteger(value) && Math.abs(value) >= 1e-6;
}

export function checkedDate(date: Date): Date {
  const year = date.getUTCFullYear();
  if (year >= 0 && year <= 9999) return date;
  throw new InvalidArgumentError('MySQL and MariaDB hold dates of the years 0 to 9999 only. Pass a Date within them.');
}

export function wallClock(date: Date, timezone: string): string {
  const offset =
    timezone === 'local' ? -date.getTimezoneOffset() * 60_000 : -Date.parse(`1970-01-01T00:00:00${timezone}`);
  return new Date(date.getTime() + offset).toISOString().replace('T', ' ').slice(0, -1);
}
