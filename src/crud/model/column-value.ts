import { isDate } from 'node:util/types';
import type { DataSource } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { sizeFault } from '../../sql/limits.js';
import { toJson } from '../../sql/to-json.js';
import { isScalar } from '../../sql/value-kind.js';
import type { Database } from '../../transaction/database.js';
import { persistentValueOf } from '../typeorm.internals.js';

/** Takes a value that is neither `null` nor `undefined`. */
type Convert = (value: unknown) => unknown;

const INTEGER = /^(?:(?:tiny|small|medium|big)?int(?:eger|[248]|64)?|unsigned big int)$/;
const FRACTION = /^(?:dec(?:imal)?|numeric|fixed|float[48]?|double(?: precision)?|real)$/;
const TEXT = /char|text|binary|[bc]lob|^(?:uuid|enum|simple-enum|ltree)$/;
const INSTANT = /^(?:timestamp|datetime)/;
const JSON_TYPES = /^(?:json|jsonb|simple-json)$/;
const COMMA_LISTS = /^(?:simple-array|set)$/;
const STRUCTURED = /^(?:hstore|cube|vector|halfvec|point|circle|geometry|geography)$/;

const NUMBER = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const NOT_FINITE = /^(?:NaN|[+-]?Infinity)$/;
const LONG_INTEGER = /^-?\d{16,18}$|^-?[1-8]\d{18}$/;
const MILLISECONDS = /(:\d\d\.\d{3})(\d*)/;
const INFINITY = /^-?infinity$/;
const BOOLEANS = new Map<unknown, boolean>([
  ...[true, 1, '1', 'true'].map((value) => [value, true] as const),
  ...[false, 0, '0', 'false'].map((value) => [value, false] as const),
]);

/**
 * Turns what a transformer gave into what is bound. TypeORM's own conversion, and then the database's, would make
 * something of any value: `'true'` becomes false, `'1x'` equals 1, and 0 equals every word. So the value is checked first.
 */
export function columnValue({ dataSource, dialect }: Database, column: EntityColumn, subject: string): Convert {
  const type = typeOf(dataSource, column);
  const persistent = persistentValueOf(dataSource, column);
  const refuse = (expected: string, value: unknown): never => {
    const got = typeof value === 'string' || isDate(value) ? 'one that is not valid' : describeValue(value);
    throw new InvalidArgumentError(`${subject} takes ${expected}, and got ${got}.`);
  };
  const scalar: Convert = (value) => {
    if (typeof value === 'function' || typeof value === 'symbol' || !isScalar(value)) refuse('a single value', value);
    return isDate(value) && Number.isNaN(value.getTime()) ? refuse('a date', value) : value;
  };

  const numeric: Convert = (value) => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value) && INTEGER.test(type)) {
      throw new InvalidArgumentError(
        `${subject} got a number past 2^53, which may be rounded. Pass a string or a bigint.`,
      );
    }
    if (typeof value === 'number' || typeof value === 'bigint') return value;
    if (typeof value === 'boolean' && !column.isPrimary && !column.referencedColumn) return Number(value);
    if (typeof value !== 'string') return refuse('a number', value);
    // As a string, it might be compared as a float.
    if (LONG_INTEGER.test(value) && INTEGER.test(type)) return BigInt(value);
    return NUMBER.test(value) || (NOT_FINITE.test(value) && FRACTION.test(type)) ? value : refuse('a number', value);
  };
  const text: Convert = (value) => persistent(typeof scalar(value) === 'object' ? value : String(value));
  const instant: Convert = (value) => {
    if (typeof value !== 'string') return persistent(scalar(value));
    if (INFINITY.test(value)) return value;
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
  // The driver reads an interval as an object that knows its own text.
  const other: Convert = (value) => {
    const { toPostgres } = value as { toPostgres?: unknown };
    return typeof toPostgres === 'function' ? toPostgres.call(value) : persistent(scalar(value));
  };

  function choose(): Convert {
    if (column.type === Boolean || type === 'boolean' || type === 'bool') {
      return (value) => BOOLEANS.get(value) ?? refuse('true or false', value);
    }
    if (JSON_TYPES.test(type)) return (value) => toJson(value, subject);
    if (INTEGER.test(type) || FRACTION.test(type)) return numeric;
    if (TEXT.test(type)) return text;
    if (INSTANT.test(type)) return instant;
    if (COMMA_LISTS.test(type)) return commaList;
    return STRUCTURED.test(type) ? (value) => scalar(persistent(value)) : other;
  }

  const convert = choose();
  if (!column.isArray) return convert;
  const nests = !JSON_TYPES.test(type) && !STRUCTURED.test(type);
  const element: Convert = (item) => {
    if (item === undefined) return refuse('an array of values or nulls', item);
    return item === null ? null : nests && Array.isArray(item) ? Array.from(item, element) : convert(item);
  };
  // A transformer may give the array's literal.
  return (value) => {
    const fault = sizeFault(value, Array.isArray);
    if (fault) throw new InvalidArgumentError(`The value of ${column.propertyPath} ${fault}`);
    if (Array.isArray(value)) return Array.from(value, element);
    return typeof value === 'string' ? value : refuse('an array', value);
  };
}

/** Whether reading a column may lose something that it holds: microseconds, digits, or the difference between two nulls. */
export function mayReadInexactly(dataSource: DataSource, column: EntityColumn): (value: unknown) => boolean {
  const type = typeOf(dataSource, column);
  if (column.transformer || JSON_TYPES.test(type)) return (value) => value !== undefined;
  const isInexact =
    INSTANT.test(type) || /^(?:interval|float|real)/.test(type) || (column.isArray && FRACTION.test(type));
  return (value) => isInexact && value !== undefined && value !== null;
}

function typeOf({ driver }: DataSource, column: EntityColumn): string {
  return typeof column.type === 'string' ? column.type : driver.normalizeType(column);
}
