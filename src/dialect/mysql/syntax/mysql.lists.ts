import { isDate } from 'node:util/types';
import type { MysqlSettings } from '../driver/mysql.settings.js';
import { assertFinite, checkedDate, isPlainFraction, wallClock } from '../driver/mysql.values.js';

/** How the elements of a long list travel in JSON, and become SQL values again. */
interface Packing {
  readonly type: string;
  readonly select?: string;
  readonly pack: (value: never) => string;
}

// The server sorts a plain list and searches it, whatever the column; JSON is the slower way. Four lists still fit.
const LONGEST_PLAIN_LIST = 16_000;
const LONGEST_VARCHAR = 500;

/** What stands in the brackets of `in (...)`. */
export function mysqlList(
  values: readonly unknown[],
  bind: (value: unknown) => string,
  settings: MysqlSettings,
): string {
  if (values.length === 0) return 'select null from dual where false';
  const packing = values.length > LONGEST_PLAIN_LIST ? choosePacking(values, settings) : undefined;
  if (!packing) return values.map((value) => bind(value)).join(', ');
  const json = JSON.stringify(values.map((value) => (value === null ? null : packing.pack(value as never))));
  const table = `json_table(${bind(json)}, '$[*]' columns (v ${packing.type} path '$'))`;
  return `select ${packing.select ?? 'v'} from ${table} artery_list`;
}

/** Gives none where JSON would change what matches: such a list stays plain, up to the parameter limit. */
function choosePacking(list: readonly unknown[], settings: MysqlSettings): Packing | undefined {
  const values = list.filter((value) => value !== null);
  if (values.every(isNumeric)) return numberPacking(values);
  if (values.every((value) => typeof value === 'string')) {
    // MySQL compares a numeric column with such a string as floats, and the column's type is not known here.
    return !settings.mariadb && values.some(isLongNumber) ? undefined : textPacking(values);
  }
  if (values.every(isDate)) {
    return { type: 'datetime(3)', pack: (date: Date) => wallClock(checkedDate(date), settings.timezone) };
  }
  if (values.every((value) => value instanceof Uint8Array || Buffer.isBuffer(value))) {
    const pack = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
    return { type: textType(values.map((bytes) => bytes.length * 2)), select: 'unhex(v)', pack };
  }
  return undefined;
}

function isNumeric(value: unknown): value is number | bigint | boolean {
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
}

function isLongNumber(text: string): boolean {
  return text.length > 15 && /^-?\d+(\.\d+)?$/.test(text);
}

function numberPacking(values: readonly (number | bigint | boolean)[]): Packing | undefined {
  const pack = (value: number | bigint | boolean): string => String(typeof value === 'boolean' ? Number(value) : value);
  const numbers = values.filter((value) => typeof value === 'number');
  const bigints = values.filter((value) => typeof value === 'bigint');
  numbers.forEach(assertFinite);
  if (numbers.every(Number.isSafeInteger)) {
    if (bigints.every((value) => BigInt.asIntN(64, value) === value)) return { type: 'bigint', pack };
    return bigints.every((value) => String(value).length <= 65) ? { type: 'decimal(65, 0)', pack } : undefined;
  }
  if (numbers.every((value) => Number.isSafeInteger(value) || isPlainFraction(value))) {
    return bigints.every((value) => String(value).length <= 35) ? { type: 'decimal(65, 30)', pack } : undefined;
  }
  return bigints.length === 0 ? { type: 'double', pack } : undefined;
}

/** A column of JSON_TABLE has a collation of its own. What JSON_UNQUOTE gives yields to the other side's, as a parameter does. */
function textPacking(values: readonly string[]): Packing {
  const type = textType(values.map((text) => JSON.stringify(text).length));
  return { type, select: 'json_unquote(v)', pack: (text: string) => JSON.stringify(text) };
}

function textType(lengths: readonly number[]): string {
  const fits = lengths.every((length) => length <= LONGEST_VARCHAR);
  return `${fits ? `varchar(${LONGEST_VARCHAR})` : 'longtext'} character set utf8mb4`;
}
