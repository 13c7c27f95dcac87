import { isDate } from 'node:util/types';
import type { Driver } from 'typeorm';
import type { ResultColumn } from '../dialect/driver-connection.js';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { MappingError } from '../errors/usage.errors.js';
import type { BigintMode } from './bigint-mode.js';
import { rememberText } from './exact-dates.js';

/** Takes a cell that is not null. */
export type Convert = (cell: never) => unknown;

const DIGITS = /^-?\d+$/;
const SMALL_INTEGERS = new Set<unknown>(['int', 'integer', 'int2', 'int4', 'smallint', 'tinyint', 'mediumint']);
/** The types that every TypeORM driver hands on as they are. */
const UNTOUCHED = new Set<unknown>([...SMALL_INTEGERS, String, 'varchar', 'text', 'uuid', 'numeric', 'decimal']);

const INSTANT = /^(?:timestamp|datetime)/;
const ARRAY_TOKEN = /[{}]|"((?:[^"\\]|\\.)*)"|[^{},"]+/gs;

/** Gives the converter for a column that no entity declares, or `undefined` if its cells need no conversion. */
export function plainConverter(column: ResultColumn, mode: BigintMode): Convert | undefined {
  const { int64, parsePlain } = column;
  const parse = parsePlain ?? column.parse;
  if (!int64) return parse;
  const asAsked = {
    number: (cell: string | bigint): number => exactNumber(cell, column),
    string: String,
    bigint: BigInt,
  }[mode];
  if (int64 === 'bigint') return (cell) => (typeof cell === 'bigint' ? asAsked(cell) : parse ? parse(cell) : cell);
  const eachAsAsked = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(eachAsAsked) : isDigits(value) ? asAsked(value) : value;
  return (cell) => eachAsAsked(parse && (parsePlain || !isDigits(cell)) ? parse(cell) : cell);
}

/**
 * Gives the converter for an entity's column. It converts as TypeORM does, except that TypeORM rounds big integers, and
 * misreads bits and some arrays.
 */
export function entityConverter(column: ResultColumn, declared: EntityColumn, driver: Driver): Convert | undefined {
  // A `date` must not pass through a Date, which shifts the day if the driver's time zone is not the process's.
  const dayParser = declared.type === 'date' && !declared.isArray ? column.parsePlain : undefined;
  const parse = dayParser ?? integerParser(column, declared) ?? column.parse;
  const { transformer, type } = declared;
  if (!transformer && UNTOUCHED.has(type)) return parse;
  const hydrate = hydratorOf(column, declared, driver);
  const isInstant = type === Date || (typeof type === 'string' && INSTANT.test(type));
  const convert: Convert = (cell) => {
    const value = hydrate(parse ? parse(cell) : cell);
    if (isInstant && typeof cell === 'string') {
      rememberTexts(value, declared.isArray ? parseArray(cell) : cell, declared);
    }
    return value;
  };
  if (!transformer) return convert;
  const transformers = [transformer].flat().reverse();
  return (cell) => transformers.reduce((value: unknown, each): unknown => each.from(value), convert(cell));
}

/** TypeORM's conversion of a parsed value, without the column's transformer. */
function hydratorOf(column: ResultColumn, declared: EntityColumn, driver: Driver): (value: unknown) => unknown {
  const { type, isArray } = declared;
  const isEnum = type === 'enum' || type === 'simple-enum';
  const isBoolean = type === Boolean || type === 'boolean' || type === 'bool';
  // TypeORM cuts an array of labels at every comma, and takes an array of numbers or booleans for one value.
  const byElement = isArray && (isEnum || type === Number || type === Boolean);
  const overrides = { transformer: undefined, isArray: isArray && !byElement };
  const bare = Object.assign(Object.create(declared) as EntityColumn, overrides);
  const hydrate = (value: unknown): unknown => {
    if (type === Number && Number.isSafeInteger(value)) return value;
    // MySQL gives a `bit` as bytes, which TypeORM takes for true whatever they are.
    if (isBoolean && Buffer.isBuffer(value)) return value.some((byte) => byte !== 0);
    try {
      return driver.prepareHydratedValue(value, bare) as unknown;
    } catch (error) {
      // The JSON parser's message quotes the value, which may be a secret, so it is replaced.
      if ((error as Error | undefined)?.name !== 'SyntaxError' || !String(type).includes('json')) throw error;
      throw new MappingError(`The column "${column.name}" holds text that is not JSON. Write it with sql.json.`);
    }
  };
  if (!byElement) return hydrate;
  const each = (value: unknown): unknown => (Array.isArray(value) ? value.map(each) : hydrate(value));
  return (value) => each(typeof value === 'string' && driver.options.type === 'postgres' ? parseArray(value) : value);
}

function rememberTexts(value: unknown, text: unknown, declared: EntityColumn): void {
  if (typeof text === 'string' && isDate(value)) rememberText(value, declared, text);
  else if (Array.isArray(value) && Array.isArray(text))
    value.forEach((item, at) => rememberTexts(item, text[at], declared));
}

/** The texts in one of PostgreSQL's array literals, nested as they are. */
function parseArray(literal: string): unknown {
  const open: unknown[][] = [[]];
  // Bounds, as in `[0:1]={a,b}`, may come first.
  for (const [token, quoted] of literal.slice(literal.indexOf('{')).matchAll(ARRAY_TOKEN)) {
    const list = open[open.length - 1];
    if (token === '{') list.push((open[open.length] = []));
    else if (token === '}') open.pop();
    else list.push(quoted?.replace(/\\(.)/gs, '$1') ?? (token === 'NULL' ? null : token));
  }
  return open[0][0];
}

function integerParser(column: ResultColumn, { type }: EntityColumn): Convert | undefined {
  const { int64, parse } = column;
  if (!int64) return undefined;
  // A sum or a count has 64 bits, also where it lands on a property of 32.
  const wantsNumber = type === Number || (int64 === 'digits' && SMALL_INTEGERS.has(type));
  return (cell) => {
    const value = parse ? parse(cell) : cell;
    const isInteger = typeof cell === 'bigint' || (int64 === 'digits' && isDigits(cell));
    return isInteger && (wantsNumber || typeof value === 'number') ? exactNumber(cell, column) : value;
  };
}

function isDigits(value: unknown): value is string {
  return typeof value === 'string' && DIGITS.test(value);
}

function exactNumber(integer: string | bigint, { name }: ResultColumn): number {
  const number = Number(integer);
  if (Number.isSafeInteger(number)) return number;
  throw new MappingError(
    `The column "${name}" holds an integer that a number would round. ` +
      "Set the option bigint to 'string' or 'bigint', or give the entity's column the type 'bigint'.",
  );
}
