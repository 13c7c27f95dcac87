import { isDate } from 'node:util/types';
import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import type { JsonPlace } from '../../../sql/sql-functions.js';
import { toJson } from '../../../sql/to-json.js';

type SqliteValue = string | number | bigint | Uint8Array | null;

const LONGEST_PLAIN_LIST = 100;

export function sqliteValue(value: unknown): SqliteValue {
  switch (typeof value) {
    case 'string':
      return value;
    case 'boolean':
      return value ? 1n : 0n;
    case 'number':
      if (Number.isNaN(value)) throw new InvalidArgumentError('SQLite would read NaN as NULL. Pass a number or null.');
      // The driver binds every number as a float, which a text column would store as '5.0'.
      return Number.isSafeInteger(value) ? BigInt(value) : value;
    case 'bigint':
      if (BigInt.asIntN(64, value) === value) return value;
      throw new InvalidArgumentError('A bigint argument does not fit the 64 bits of a SQLite integer. Pass a string.');
    default:
      if (value === null || ArrayBuffer.isView(value)) return value as Uint8Array | null;
      return isDate(value) ? storedDate(value) : toJson(value, 'An argument');
  }
}

/** What stands in the brackets of `in (...)`. A long list is one JSON value, so that no parameter limit applies. */
export function sqliteList(values: readonly unknown[], bind: (value: unknown) => string): string {
  if (values.length <= LONGEST_PLAIN_LIST) return values.map((value) => bind(value)).join(', ');
  const json = `[${values.map((value) => jsonElement(sqliteValue(value))).join(',')}]`;
  // Unlike the bare column, an expression has no affinity: the left side converts it as it would a parameter.
  return `select case type when 'array' then unhex(value ->> 0) else value end from json_each(${bind(json)})`;
}

/** What stands in the brackets of `(a, b) in (...)`. All rows are one JSON value. */
export function sqliteRows(rows: readonly (readonly unknown[])[], bind: (value: unknown) => string): string {
  const json = rows.map((row) => `[${row.map((value) => jsonElement(sqliteValue(value))).join(',')}]`).join(',');
  const cells = rows[0].map(
    (_, at) =>
      `case json_type(value, '$[${at}]') when 'array' then unhex(value ->> '$[${at}][0]') else value ->> ${at} end`,
  );
  return `select ${cells.join(', ')} from json_each(${bind(`[${json}]`)})`;
}

/** SQLite has no boolean and no JSON type. Only `->` gives JSON text; the other readers give 1 for `true`. */
export function sqliteJson(value: boolean | object, place: JsonPlace, bind: (value: unknown) => string): string {
  const isJson = place === 'value' || place === 'document' || place === 'arrow';
  return isJson ? `json(${bind(toJson(value, 'An argument'))})` : bind(value);
}

function jsonElement(value: SqliteValue): string {
  if (value === null || typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'number') return Number.isFinite(value) ? value.toExponential() : `${Math.sign(value)}e999`;
  return `["${Buffer.from(value).toString('hex')}"]`;
}

/** TypeORM's format, in UTC. Dates compare as text, so every writer must use the same one. */
function storedDate(date: Date): string {
  const year = date.getUTCFullYear();
  if (year >= 0 && year <= 9999) return date.toISOString().replace('T', ' ').slice(0, -1);
  throw new InvalidArgumentError('SQLite holds dates of the years 0 to 9999 only. Pass a Date within them.');
}
