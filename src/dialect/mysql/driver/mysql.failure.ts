import type { Failure, FailureKind } from '../../failure.js';
import { locateName } from '../../locate-name.js';
import { REDACTED } from '../../redact-values.js';
import { firstWord } from './mysql.text.js';

interface MysqlError {
  readonly message: string;
  readonly code?: string | number;
  readonly errno?: number;
  readonly sqlState?: string;
  readonly sqlMessage?: string;
  readonly sql?: string;
  readonly fatal?: boolean;
  readonly mayHaveRun?: boolean;
}

const KINDS = new Map<number, FailureKind>([
  ...kind('unique', 1022, 1062, 1169, 1586, 1761, 1762, 1859),
  ...kind('foreignKey', 1216, 1217, 1451, 1452),
  ...kind('notNull', 1048, 1263, 1364),
  ...kind('check', 3819),
  ...kind('serialization', 1020, 1213, 3058, 3101),
  ...kind('timeout', 1205, 1317, 1969, 3024, 3572),
  ...kind('connection', 1040, 1044, 1045, 1053, 1129, 1130, 1152, 1203, 1226, 1927, 3169),
]);
// MariaDB's names for these error numbers. mysql2 names errors as MySQL does, where they mean something else.
const MARIADB_CODES = new Map([
  [1927, 'ER_CONNECTION_KILLED'],
  [1969, 'ER_STATEMENT_TIMEOUT'],
  [4025, 'ER_CONSTRAINT_FAILED'],
]);
// From here on, each server has given its own meanings to the same numbers.
const FIRST_DISPUTED_NUMBER = 4000;
const IDLE_TOO_LONG = 4031;
const UNFIT_VALUE = new Set([1264, 1265, 1292, 1366, 1406, 3140]);
const ENDS_CONNECTION = new Set([1053, 1152, 1153, 1927, 3169]);
const POOL_REFUSAL =
  /^(Pool is closed\.|No connections available\.|Queue limit reached\.|Connection is not established)/;
const INERT = /'(?:[^'\\]|\\[^])*'|#[^\n]*|--\s[^\n]*|\/\*[^]*?\*\//g;
// Matches the quoted part of a message. The apostrophe in a word such as "can't" does not open a quote.
const QUOTED_DATA = /(?!(?<=[a-z]n)'t )(['"]).*(?:\1|$)/s;
const SQL_MODE_HINT =
  'If sql_mode has NO_BACKSLASH_ESCAPES or ANSI_QUOTES, bind the text that has a backslash before a quote.';

/** `database` is the name for messages, and `mariadb` what the server really is. */
export function readMysqlFailure(thrown: unknown, database: string, mariadb: boolean): Failure | undefined {
  const error = thrown as MysqlError | null | undefined;
  if (typeof error?.message !== 'string') return undefined;
  if (error.sqlMessage !== undefined && error.errno !== undefined)
    return serverFailure(error, error.errno, database, mariadb);
  const { message } = error;
  const driverCode = error.code === undefined ? undefined : String(error.code);
  if (message.startsWith('The field name (')) {
    return { kind: 'other', message, namesOnly: true, hint: 'mysql2 refuses it: give the column another alias.' };
  }
  if (error.fatal === true || POOL_REFUSAL.test(message) || driverCode?.startsWith('POOL_')) {
    return { kind: 'connection', message: message || 'The connection failed', driverCode, namesOnly: true };
  }
  if (message.startsWith('Too many bind parameters')) {
    return { kind: 'other', message, namesOnly: true, hint: SQL_MODE_HINT };
  }
  return undefined;
}

/** The server closes the socket after such an error, and the pool would hand out the connection before it notices. */
export function endsConnection(error: unknown): boolean {
  return ENDS_CONNECTION.has(errnoOf(error));
}

/** The server has lost the prepared statement, or gave up preparing it again after a schema change. */
export function isStale(error: unknown): boolean {
  return errnoOf(error) === 1243 || errnoOf(error) === 1615;
}

export function isInterruption(error: unknown): boolean {
  return errnoOf(error) === 1317;
}

export function isTooManyStatements(error: unknown): boolean {
  return errnoOf(error) === 1461;
}

/** The error that the server gives for a statement that was killed. The server may have run it to its end all the same. */
export function interruption({ mayHaveRun }: { mayHaveRun: boolean }): Error {
  const sqlMessage = 'Query execution was interrupted';
  return Object.assign(new Error(sqlMessage), { code: 'ER_QUERY_INTERRUPTED', errno: 1317, sqlMessage, mayHaveRun });
}

function kind(name: FailureKind, ...numbers: number[]): [number, FailureKind][] {
  return numbers.map((errno) => [errno, name]);
}

function errnoOf(error: unknown): number {
  return (error as MysqlError | undefined)?.errno ?? 0;
}

function kindOf(errno: number, sqlState: string, mariadb: boolean): FailureKind {
  if (errno === 4025 && mariadb) return 'check';
  if (errno === IDLE_TOO_LONG && !mariadb) return 'connection';
  return KINDS.get(errno) ?? (sqlState.startsWith('08') ? 'connection' : 'other');
}

function serverFailure(error: MysqlError, errno: number, database: string, mariadb: boolean): Failure {
  const { message, sqlState = '', sql } = error;
  const ownCode = mariadb
    ? (MARIADB_CODES.get(errno) ?? (errno >= FIRST_DISPUTED_NUMBER ? errno : undefined))
    : undefined;
  const driverCode = String(ownCode ?? error.code ?? errno);
  const failureKind = kindOf(errno, sqlState, mariadb);
  // Outside a transaction, each statement of a procedure has committed by itself.
  const mayHaveRun = error.mayHaveRun ?? (failureKind === 'timeout' && firstWord(sql ?? '') === 'call');
  const known = { kind: failureKind, message, driverCode, namesOnly: true, mayHaveRun };

  if (errno === 3572) return { ...known, hint: 'Try again later, or use SKIP LOCKED.' };
  if (errno === 1153) return { ...known, kind: 'other', hint: 'Send less at once, or raise max_allowed_packet.' };
  if (errno === 1461) return { ...known, hint: 'Raise max_prepared_stmt_count, or set the option prepare: false.' };
  if (failureKind === 'unique') return { ...known, ...duplicateKey(message, mariadb) };
  if (failureKind === 'foreignKey') return { ...known, ...foreignKey(message) };
  if (failureKind === 'check') return { ...known, ...checkConstraint(message) };
  if (failureKind === 'notNull') return { ...known, columns: /'(.+?)'(?!\w)/s.exec(message)?.slice(1) };
  if (failureKind !== 'other') return known;
  // The app's own words, from SIGNAL.
  if (errno === 1644) return { ...known, namesOnly: false };
  if (errno === 1064) return { ...known, ...syntaxFault(message, sql, database) };
  if (/^42S/.test(sqlState) || [1052, 1055, 1142, 1143, 1305, 1630].includes(errno)) {
    const name = (/'(.+?)'(?!\w)/s.exec(message) ?? /^[A-Z]+ (\S+) /.exec(message))?.[1];
    return { ...known, offset: name && sql ? locateName(sql, name, INERT) : undefined };
  }
  return { ...known, message: withoutData(message), namesOnly: false, unfitValue: UNFIT_VALUE.has(errno) };
}

/** The entry may hold any text, so only the message's end is read. MySQL 8 puts the table before the key. */
function duplicateKey(message: string, mariadb: boolean): Partial<Failure> {
  const key = /'([^']+)'$/.exec(message)?.[1];
  if (key === undefined || !/ key '[^']+'$/.test(message)) return { message: 'Duplicate entry' };
  const dot = mariadb ? -1 : key.indexOf('.');
  const table = dot < 0 ? undefined : key.slice(0, dot);
  return { message: `Duplicate entry for key '${key}'`, table, constraint: key.slice(dot + 1) };
}

/** Under ANSI_QUOTES the names are in double quotes. */
function foreignKey(message: string): Partial<Failure> {
  const parts = /[`"]([^`"]+)[`"], CONSTRAINT [`"](.+?)[`"] FOREIGN KEY \([`"](.+?)[`"]\)/s.exec(message);
  return parts ? { table: parts[1], constraint: parts[2], columns: parts[3].split(/[`"], [`"]/) } : {};
}

function checkConstraint(message: string): Partial<Failure> {
  const [constraint, , table] = [...message.matchAll(/([`'"])(.+?)\1/gs)].map((name) => name[2]);
  return { constraint, table };
}

/** The message quotes the statement from the fault on, cut short, and gives the fault's line. */
function syntaxFault(message: string, sql: string | undefined, database: string): Partial<Failure> {
  const parts = / near '(.*)' at line (\d+)$/s.exec(message);
  if (!parts || sql === undefined) return {};
  const [, near, line] = parts;
  const text = sql.replace(/[\s;]+$/, '');
  // The server counts lines from the first that is not blank.
  let lineStart = text.length - text.trimStart().length;
  for (let skipped = 1; skipped < Number(line); skipped++) lineStart = text.indexOf('\n', lineStart) + 1;
  const offset = text.endsWith(near) ? text.length - near.length : text.indexOf(near.replace(/\.{3}$/, ''), lineStart);
  const hint = /^returning\b/i.test(near)
    ? `${database} has no RETURNING on this kind of statement: select the rows in the same transaction.`
    : /\\['"]/.test(sql)
      ? SQL_MODE_HINT
      : undefined;
  return { message: `Syntax error near '${near}'`, offset: offset < 0 ? undefined : offset, hint };
}

/**
 * Removes values from a message. A value may hold quotes, so all from the first quote to the last is removed, except a
 * column's name at the end.
 */
function withoutData(message: string): string {
  const place = / for column (?:'[^']+'|`[^']+`) at row \d+$/.exec(message)?.[0] ?? '';
  return message.slice(0, message.length - place.length).replace(QUOTED_DATA, REDACTED) + place;
}
