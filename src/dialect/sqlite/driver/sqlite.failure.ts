import type { Failure } from '../../failure.js';
import { locateName } from '../../locate-name.js';
import { REDACTED } from '../../redact-values.js';

interface SqliteError {
  readonly message: string;
  readonly code?: unknown;
  /** Set by `locateFault`. No value was bound yet, so the message can quote none. */
  whilePreparing?: { offset: number | undefined };
}

const INERT = /'[^']*'|--[^\n]*|\/\*[^]*?\*\//g;
const NAMED_FAULTS = [
  /^no such (?:column|table|function|collation sequence): "?(.+?)"?(?: - should this be.*)?$/s,
  /^ambiguous column name: (.+)$/s,
  /^table .+ has no column named (.+)$/s,
  /^(?:wrong number of arguments to|misuse of \w+) function (.+)\(\)$/s,
];
const MOST_PROBES = 200;

export function readSqliteFailure(thrown: unknown): Failure | undefined {
  const error = thrown as SqliteError | null | undefined;
  if (typeof error?.message !== 'string') return undefined;
  const { message, code, whilePreparing } = error;
  if (message === 'The database connection is not open') return { kind: 'connection', message, namesOnly: true };
  const driverCode = typeof code === 'string' && code.startsWith('SQLITE_') ? code : undefined;
  if (driverCode === undefined && !whilePreparing) return undefined;

  const known = { message, driverCode, namesOnly: true };
  const subject = /constraint failed: (.+)$/s.exec(message)?.[1] ?? '';
  switch (driverCode) {
    case 'SQLITE_CONSTRAINT_UNIQUE':
    case 'SQLITE_CONSTRAINT_PRIMARYKEY':
    case 'SQLITE_CONSTRAINT_ROWID': {
      const index = /^index '(.+)'$/s.exec(subject);
      return { ...known, kind: 'unique', ...(index ? { constraint: index[1] } : namedColumns(subject)) };
    }
    case 'SQLITE_CONSTRAINT_NOTNULL':
      return { ...known, kind: 'notNull', ...namedColumns(subject) };
    case 'SQLITE_CONSTRAINT_CHECK':
      return { ...known, kind: 'check', constraint: subject || undefined };
    case 'SQLITE_CONSTRAINT_FOREIGNKEY':
      return { ...known, kind: 'foreignKey' };
    case 'SQLITE_BUSY_SNAPSHOT':
      return { ...known, kind: 'serialization' };
    case 'SQLITE_BUSY':
    case 'SQLITE_BUSY_TIMEOUT':
      return {
        ...known,
        kind: 'timeout',
        hint: "Another connection holds the file: raise the DataSource's timeout, or set enableWAL.",
      };
    default:
      // ON DELETE RESTRICT is carried out as a trigger, and has a trigger's code.
      if (message === 'FOREIGN KEY constraint failed') return { ...known, kind: 'foreignKey' };
      if (whilePreparing) return { ...known, kind: 'other', offset: whilePreparing.offset };
      return { kind: 'other', driverCode, message: withoutData(message) };
  }
}

/** Notes on an error from preparing `text` where the fault lies, which the driver does not tell. */
export function locateFault<Thrown>(thrown: Thrown, text: string, prepare: (prefix: string) => unknown): Thrown {
  const error = thrown as SqliteError;
  error.whilePreparing = { offset: faultOffset(error.message, text, prepare) };
  return thrown;
}

function faultOffset(message: string, text: string, prepare: (prefix: string) => unknown): number | undefined {
  if (message === 'incomplete input') return text.trimEnd().length;
  const token = /^(?:near "(.+)": syntax error|unrecognized token: "(.+)")$/s.exec(message);
  if (!token) {
    const name = NAMED_FAULTS.map((pattern) => pattern.exec(message)?.[1]).find(Boolean);
    return name === undefined ? undefined : locateName(text, name, INERT);
  }
  // The token may stand in the text many times. The wrong one ends the shortest prefix that fails in the same way.
  const word = token[1] ?? token[2];
  let offset = text.indexOf(word);
  for (let probes = 0; offset >= 0 && probes < MOST_PROBES; probes++, offset = text.indexOf(word, offset + 1)) {
    try {
      prepare(text.slice(0, offset + word.length));
    } catch (error) {
      if ((error as SqliteError).message === message) return offset;
    }
  }
  return undefined;
}

/** Reads `book.author_id, book.title`. */
function namedColumns(subject: string): Pick<Failure, 'table' | 'columns'> {
  const dot = subject.indexOf('.');
  if (dot < 0) return {};
  const table = subject.slice(0, dot);
  return { table, columns: subject.slice(dot + 1).split(`, ${table}.`) };
}

/** JSON paths and full-text queries are values, and SQLite quotes pieces of them. */
function withoutData(message: string): string {
  return message.replace(/(['"]).*\1/s, REDACTED);
}
