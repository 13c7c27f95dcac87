import { isDate } from 'node:util/types';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { storedTextOf } from '../../mapping/exact-dates.js';
import { describeValue } from '../../sql/describe-value.js';
import { toJson } from '../../sql/to-json.js';
import { isRecord, isScalar } from '../../sql/value-kind.js';
import type { Database } from '../../transaction/database.js';
import { persistentValueOf } from '../typeorm.internals.js';
import type { ColumnKind } from './column-kind.js';

/** Takes a value that is neither `null` nor `undefined`. */
type Convert = (value: unknown) => unknown;

const NUMBER = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const NOT_FINITE = /^(?:NaN|[+-]?Infinity)$/;
const LONG_INTEGER = /^-?\d{16,18}$|^-?[1-8]\d{18}$/;
const MILLISECONDS = /(:\d\d\.\d{3})(\d*)/;
const INFINITY = /^-?infinity$/;
const ZERO_DATE = /^\d{4}-(?:00-\d\d|\d\d-00)(?: \d\d:\d\d:\d\d(?:\.\d+)?)?$/;
const INTERVAL_UNITS = new Set(['years', 'months', 'days', 'hours', 'minutes', 'seconds', 'milliseconds']);
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, '1', 'true'].map((value) => [value, true] as const),
  ...[false, 0, '0', 'false'].map((value) => [value, false] as const),
]);

/**
 * Turns what a transformer gave into what is bound. TypeORM's own conversion, and then the database's, would make
 * something of any value: `'true'` becomes false, `'1x'` equals 1, and 0 equals every word. So the value is checked first.
 */
export function columnValue(
  { dataSource, dialect }: Database,
  column: EntityColumn,
  kind: ColumnKind,
  subject: string,
): Convert {
  const persistent = persistentValueOf(dataSource, column);
  const refuse = (expected: string, value: unknown): never => {
    const got = typeof value === 'string' || isDate(value) ? 'one that is not valid' : describeValue(value);
    throw new InvalidArgumentError(`${subject} takes ${expected}, and got ${got}.`);
  };
  const scalar: Convert = (value) => {
    if (typeof value === 'function' || typeof value === 'symbol' || !isScalar(value)) refuse('a single value', value);
    return isDate(value) && Number.isNaN(value.getTime()) ? refuse('a date', value) : value;
  };
  // MySQL refuses the text of a zero date even in a comparison, but takes its digits as a number.
  const zeroDate = (value: unknown): bigint | undefined =>
    dialect.writes.zeroDates && isZeroDateText(value) ? BigInt(value.slice(0, 19).replace(/\D/g, '')) : undefined;

  const numeric: Convert = (value) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value) && kind === 'integer') {
      throw new InvalidArgumentError(
        `${subject} got a number past 2^53, which may be rounded. Pass a string or a bigint.`,
      );
    }
    if (typeof value === 'number' || typeof value === 'bigint') return value;
    if (typeof value === 'boolean' && !column.isPrimary && !column.referencedColumn) return Number(value);
    if (typeof value !== 'string') return refuse('a number', value);
    // As a string, it might be compared as a float.
    if (LONG_INTEGER.test(value) && kind === 'integer') return BigInt(value);
    return NUMBER.test(value) || (NOT_FINITE.test(value) && kind !== 'integer') ? value : refuse('a number', value);
  };
  const text: Convert = (value) => persistent(typeof scalar(value) === 'object' ? value : String(value));
  const instant: Convert = (value) => {
    const read = storedTextOf(value, column);
    if (read !== undefined) return zeroDate(read) ?? read;
    if (typeof value !== 'string') return persistent(scalar(value));
    if (INFINITY.test(value)) return value;
    const zero = zeroDate(value);
    if (zero !== undefined) return zero;
    const coarse = value.replace(MILLISECONDS, '$1');
    const stored = Number.isNaN(Date.parse(coarse)) ? refuse('a date', value) : scalar(persistent(coarse));
    const finer = MILLISECONDS.exec(value)?.[2] ?? '';
    if (!Number(finer)) return stored;
    // A Date settles the time zone as for any other value, but cannot carry the last digits.
    const written = isDate(stored) ? dialect.writes.dateText?.(stored) : (stored as string);
    return written?.replace(MILLISECONDS, (upTo) => upTo + finer) ?? stored;
  };
  const commaList: Convert = (value) => {
    if (Array.isArray(value) && value.some((item) => String(scalar(item)).includes(','))) {
      throw new InvalidArgumentError(`${subject} is stored with commas between its items, so that none may hold one.`);
    }
    return scalar(persistent(value));
  };
  // A driver's own object, such as pg's interval, knows its text.
  const other: Convert = (value) => {
    const { toPostgres } = value as { toPostgres?: unknown };
    return typeof toPostgres === 'function' ? toPostgres.call(value) : persistent(scalar(value));
  };

  const converters: Record<ColumnKind, Convert> = {
    boolean: (value) => BOOLEANS.get(value) ?? refuse('true or false', value),
    json: (value) => toJson(value, subject),
    integer: numeric,
    decimal: numeric,
    float: numeric,
    bit: other,
    binary: (value) => bytesOf(value) ?? text(value),
    text,
    instant,
    date: (value) => zeroDate(value) ?? other(value),
    interval: (value) => intervalText(value) ?? other(value),
    commaList,
    structured: (value) => scalar(geometricText(column, persistent(value))),
    spatial: other,
    other,
  };
  const convert = converters[kind];
  if (!column.isArray) return convert;
  const nests = kind !== 'json' && kind !== 'structured';
  const element: Convert = (item) => {
    if (item === undefined) return refuse('an array of values or nulls', item);
    return item === null ? null : nests && Array.isArray(item) ? Array.from(item, element) : convert(item);
  };
  // A transformer may give the array's literal.
  return (value) => {
    if (Array.isArray(value)) return Array.from(value, element);
    return typeof value === 'string' ? value : refuse('an array', value);
  };
}

/** MySQL's dates with a zero month or day, such as `0000-00-00`. */
export function isZeroDateText(value: unknown): value is string {
  return typeof value === 'string' && ZERO_DATE.test(value);
}

/** The bytes of a Buffer, also of one that went through JSON. */
export function bytesOf(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (!isRecord(value) || value.type !== 'Buffer' || !Array.isArray(value.data)) return undefined;
  const isByte = (item: unknown): boolean => typeof item === 'number' && (item & 0xff) === item;
  return value.data.every(isByte) ? Buffer.from(value.data as number[]) : undefined;
}

/** pg reads a point as `{ x, y }` and a circle as `{ x, y, radius }`. TypeORM 0.3.20 does not turn them back into text. */
function geometricText({ type }: EntityColumn, value: unknown): unknown {
  if (!isRecord(value) || typeof value.x !== 'number' || typeof value.y !== 'number') return value;
  const point = `(${value.x},${value.y})`;
  if (type === 'point') return point;
  return type === 'circle' && typeof value.radius === 'number' ? `<${point},${value.radius}>` : value;
}

/** pg reads an interval as `{ days: 1, hours: 2 }`. After a trip through JSON, that is a plain object. */
function intervalText(value: unknown): string | undefined {
  if (!isRecord(value) || Symbol.toStringTag in value) return undefined;
  const parts = Object.entries(value);
  const isPlain = Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
  if (!isPlain && parts.length === 0) return undefined;
  if (!parts.every(([unit, count]) => INTERVAL_UNITS.has(unit) && Number.isFinite(count))) return undefined;
  // Under the SQL standard's interval style, a minus would reach the parts after it that have no sign.
  const texts = parts.map(([unit, count]) => `${(count as number) < 0 ? '' : '+'}${count as number} ${unit}`);
  return texts.join(' ') || '0';
}
