import type { Socket } from 'node:net';
import type { Failure, FailureKind } from '../../failure.js';
import { REDACTED } from '../../redact-values.js';

interface PgError {
  message: string;
  code?: string;
  severity?: string;
  syscall?: string;
  detail?: string;
  hint?: string;
  position?: string;
  constraint?: string;
  table?: string;
  column?: string;
  routine?: string;
  where?: string;
}

const KINDS: Record<string, FailureKind> = {
  '23505': 'unique',
  '23503': 'foreignKey',
  '23001': 'foreignKey',
  '23502': 'notNull',
  '23514': 'check',
  '40001': 'serialization',
  '40P01': 'serialization',
  '57014': 'timeout',
  '55P03': 'timeout',
};
const CONNECTION_STATES = /^(?:08(?!P01)|57P0|28|53300|25P03|25P04|3D000)/;
const SOCKET_CODES = /^E(?:CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_AGAIN)/;
// pg, its pool and TypeORM give these no code.
const LOST_CONNECTION =
  /^(?:Connection terminated|Client (?:has encountered|was closed)|timeout e|Cannot use a pool|Query read timeout|Driver not Connected|Query runner already released)/;

const staleErrors = new WeakSet<object>();

/** Notes that the error is that of a stale prepared statement, in a transaction that would succeed if it ran again. */
export function markStale(error: unknown): unknown {
  staleErrors.add(error as object);
  return error;
}

/** Closes a connection whose messages could not be written or read. pg then fails all that waits on it. */
export function abandonSocket(socket: Socket, cause: unknown): void {
  const reason = cause instanceof Error ? cause.message : String(cause);
  socket.destroy(new Error(`Connection terminated, since the driver could not handle a message: ${reason}`));
}

export function readPostgresFailure(error: unknown): Failure | undefined {
  if (typeof (error as PgError | undefined)?.message !== 'string') return undefined;
  const pgError = error as PgError;
  const { message, code, severity, syscall } = pgError;
  if (staleErrors.has(pgError)) {
    const stale = `A prepared statement is out of date, as after a migration (${message})`;
    return { kind: 'serialization', message: stale, driverCode: code };
  }
  if (severity !== undefined && code !== undefined) return readServerError(pgError, code);
  if (syscall === undefined && !SOCKET_CODES.test(code ?? '') && !LOST_CONNECTION.test(message)) return undefined;
  return { kind: 'connection', message: message || `Could not connect (${code})`, namesOnly: true, driverCode: code };
}

const LOCKED = 'Another transaction holds the lock. Try again later, or use SKIP LOCKED.';

function readServerError(error: PgError, code: string): Failure {
  const lost = error.severity === 'FATAL' || error.severity === 'PANIC' || CONNECTION_STATES.test(code);
  const kind = lost ? 'connection' : (KINDS[code] ?? 'other');
  // A function may raise any code with any text. A position points into the statement, which holds no value.
  const namesOnly = error.routine !== 'exec_stmt_raise' && (kind !== 'other' || error.position !== undefined);
  const quotesData = !namesOnly && (code.startsWith('22') || code === '42601');
  return {
    kind,
    message: quotesData ? error.message.replace(/".*"/s, REDACTED) : error.message,
    namesOnly,
    unfitValue: isUnfitValue(error, code),
    driverCode: code,
    constraint: error.constraint,
    table: error.table,
    columns: error.column === undefined ? keyColumns(error.detail) : [error.column],
    offset: error.position === undefined ? undefined : Number(error.position) - 1,
    hint: code === '55P03' ? LOCKED : namesOnly && kind === 'other' ? error.hint : undefined,
  };
}

/** Other data exceptions, such as a division by zero, are the statement's doing. */
function isUnfitValue({ where = '', routine }: PgError, code: string): boolean {
  return (
    code === '22001' || (code.startsWith('22') && (routine === 'apply_typmod' || /^[^\n=]*\$\d+(?: =|$)/.test(where)))
  );
}

/** Reads the names in `Key (a, "B")=(1, 2) already exists.` */
function keyColumns(detail: string | undefined): string[] | undefined {
  const list = /^[^(]*\((.+?)\)=\(/s.exec(detail ?? '')?.[1];
  return list
    ?.match(/"(?:[^"]|"")*"|[^, ](?:\([^)]*\)|[^,])*/g)
    ?.map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
}
