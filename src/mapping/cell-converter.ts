import type { Driver } from 'typeorm';
import type { ResultColumn } from '../dialect/driver-connection.js';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { MappingError } from '../errors/usage.errors.js';
import type { BigintMode } from './bigint-mode.js';

/** Takes a cell that is not null. */
export type Convert = (cell: never) => unknown;

const DIGITS = /^-?\d+$/;
const SMALL_INTEGERS = new Set<unknown>(['int', 'integer', 'int2', 'int4', 'smallint', 'tinyint', 'mediumint']);
/** The types that every TypeORM driver hands on as they are. */
const UNTOUCHED = new Set<unknown>([...SMALL_INTEGERS, String, 'varchar', 'text', 'uuid', 'numeric', 'decimal']);

/** For a column that no entity declares. Gives nothing where the cell is the value. */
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

/** Gives what TypeORM would, except that it never rounds an integer. */
export function entityConverter(column: ResultColumn, declared: EntityColumn, driver: Driver): Convert | undefined {
  // On its way through a Date, a day would move wherever the driver's time zone is not the process's.
  const dayParser = declared.type === 'date' && !declared.isArray ? column.parsePlain : undefined;
  const parse = dayParser ?? integerParser(column, declared) ?? column.parse;
  if (!declared.transformer && UNTOUCHED.has(declared.type)) return parse;
  const keepsIntegers = !declared.transformer && declared.type === Number;
  return (cell) => {
    const value = parse ? parse(cell) : cell;
    if (keepsIntegers && Number.isSafeInteger(value)) return value;
    try {
      return driver.prepareHydratedValue(value, declared) as unknown;
    } catch (error) {
      // The parser's own message quotes the value.
      if ((error as Error | undefined)?.name !== 'SyntaxError' || !String(declared.type).includes('json')) throw error;
      throw new MappingError(`The column "${column.name}" holds text that is not JSON. Write it with sql.json.`);
    }
  };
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
