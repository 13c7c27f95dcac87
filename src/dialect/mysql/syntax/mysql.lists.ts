// The server sorts a list of constants and searches it, whatever the column's type and collation. A list that comes
// from a subquery, such as JSON_TABLE, is instead read again for each row under NOT IN or OR. So even the longest list
// reaches the server as constants.

import { isDate } from 'node:util/types';
import { tokenize } from '../../../sql/lexer.js';
import type { DriverRequest } from '../../driver-connection.js';
import { assertFinite, checkedDate, isPlainFraction, wallClock } from '../driver/mysql.values.js';
import { MYSQL_SYNTAX, withVariable } from './mysql.syntax.js';

export const MAX_PARAMETERS = 65_535;
// Four such lists fit in a statement.
const LONGEST_PLAIN_LIST = 16_000;
// By default, both servers give up looking a list up in an index at about 32,000 values, and scan the table.
const MYSQL_RANGE_BYTES = 256 * 2 ** 20;
const MARIADB_RANGES = '/*M!100509 set statement optimizer_max_sel_arg_weight = 1000000 for */ ';

/** The lists that one placeholder stands for until they are sent. Logs and errors thus never have their values in the SQL. */
const longLists = new WeakSet<object>();

/** What stands in the brackets of `in (...)`. */
export function mysqlList(values: readonly unknown[], bind: (value: unknown) => string): string {
  if (values.length === 0) return 'select null from dual where false';
  if (values.length <= LONGEST_PLAIN_LIST || !isOfOneKind(values)) return values.map((value) => bind(value)).join(', ');
  const list = [...values];
  longLists.add(list);
  return bind(list);
}

/** Writes out the long lists of a request: as placeholders while there is room for them, and else as literals. */
export function expandLists<Row>(request: DriverRequest<Row>, timezone: string): DriverRequest<Row> {
  if (!request.values.some(isLongList)) return request;
  const values: unknown[] = [];
  let room = MAX_PARAMETERS - request.values.filter((value) => !isLongList(value)).length;
  let index = 0;
  let text = '';
  for (const token of tokenize(request.text, MYSQL_SYNTAX)) {
    const value = token.kind === 'native' ? request.values[index++] : undefined;
    if (!isLongList(value)) {
      if (token.kind === 'native') values.push(value);
      text += token.text;
    } else if (value.length <= room && !value.some(isNumeric)) {
      room -= value.length;
      for (const element of value) values.push(element);
      text += `?${', ?'.repeat(value.length - 1)}`;
    } else {
      // Numbers always come this way: it is several times faster, and they have nothing to escape.
      text += value.map((element) => literalOf(element, timezone)).join(', ');
    }
  }
  text = withVariable(text, 'range_optimizer_max_mem_size', MYSQL_RANGE_BYTES);
  return { ...request, text: MARIADB_RANGES + text, values, prepare: false };
}

function isLongList(value: unknown): value is unknown[] {
  return Array.isArray(value) && longLists.has(value);
}

/** The server cannot sort a list that mixes kinds, so the parameter limit is left to bound it. */
function isOfOneKind(values: readonly unknown[]): boolean {
  const kinds = [
    isNumeric,
    (value: unknown) => typeof value === 'string',
    isDate,
    (value: unknown) => ArrayBuffer.isView(value),
  ];
  return kinds.some((isKind) => values.every((value) => value === null || isKind(value)));
}

function isNumeric(value: unknown): boolean {
  return typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean';
}

/** A literal of the type that the value has when it is bound. Text is in hexadecimal, which no `sql_mode` can misread. */
function literalOf(value: unknown, timezone: string): string {
  if (typeof value === 'string') return `_utf8mb4 x'${Buffer.from(value).toString('hex')}'`;
  if (typeof value === 'number') {
    assertFinite(value);
    return Number.isSafeInteger(value) || isPlainFraction(value) ? String(value) : value.toExponential();
  }
  if (typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (isDate(value)) return `timestamp '${wallClock(checkedDate(value), timezone)}'`;
  if (!ArrayBuffer.isView(value)) return 'null';
  return `_binary x'${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')}'`;
}
