import { ArteryError } from '../errors/artery.error.js';
import { attributeError } from '../errors/attribute-error.js';
import {
  CheckViolationError,
  ConnectionError,
  DatabaseError,
  ForeignKeyViolationError,
  NotNullViolationError,
  QueryTimeoutError,
  SerializationError,
  UniqueViolationError,
} from '../errors/database.errors.js';
import { blameRequest } from '../errors/request-error.js';
import type { Dialect } from './dialect.js';
import type { Failure, FailureKind } from './failure.js';
import { redactValues } from './redact-values.js';

export interface FailureContext {
  statement?: string;
  values?: readonly unknown[];
  /** The statement stores something by itself once it has run: a write outside a transaction, or COMMIT. */
  commits?: boolean;
}

const KINDS: Record<FailureKind, [error: typeof DatabaseError, advice: string]> = {
  unique: [UniqueViolationError, 'Use another value, or upsert.'],
  foreignKey: [ForeignKeyViolationError, 'Store the row that is referred to first, and delete it last.'],
  notNull: [NotNullViolationError, 'Give the column a value.'],
  check: [CheckViolationError, 'Give values that the constraint accepts.'],
  serialization: [SerializationError, 'Run the transaction again, or give it the option retries.'],
  timeout: [QueryTimeoutError, 'Make the statement faster, or raise its timeout.'],
  connection: [ConnectionError, 'Check that the database is reachable; the next call takes a new connection.'],
  other: [DatabaseError, ''],
};

const OUTCOME_UNKNOWN = 'The outcome is unknown: the write may or may not be stored. Check before you repeat it.';

/** The codes of PostgreSQL and MySQL for a selected expression that GROUP BY, or DISTINCT's ORDER BY, does not repeat. */
const UNMATCHED_EXPRESSION = new Set(['42803', '42P10', 'ER_WRONG_FIELD_WITH_GROUP', 'ER_FIELD_IN_ORDER_NOT_SELECT']);

const AT_PLACEHOLDER = /near ["'](?:\?|\$\d)/;

/** Gives the typed, redacted error for a driver's error. Any other error comes back as it is. */
export function translateError(dialect: Dialect, error: unknown, context: FailureContext = {}): unknown {
  if (error instanceof ArteryError) return attributeError(error, context.statement);
  // TypeORM's QueryFailedError wraps the driver's error, and carries the bound values.
  const wrapper = error as { driverError?: unknown; parameters?: unknown[] } | undefined;
  const failure = dialect.readFailure(wrapper?.driverError ?? error);
  if (!failure) return error;

  const { kind, driverCode, constraint, table, columns } = failure;
  const message = failure.namesOnly
    ? failure.message
    : redactValues(failure.message, context.values ?? wrapper?.parameters ?? []);
  const outcomeUnknown = (kind === 'connection' || failure.mayHaveRun === true) && context.commits === true;
  const [ErrorClass, advice] = KINDS[kind];
  const cause = Object.assign(new Error(message), { code: driverCode, constraint, table });
  const hint = failure.hint ?? adviceOnValues(failure, context.values) ?? advice;
  const sentences = [message.replace(/(?<![.?])$/, '.'), outcomeUnknown ? OUTCOME_UNKNOWN : hint];
  const translated = new ErrorClass(sentences.join(' ').trim(), {
    statement: context.statement,
    cause,
    driverCode,
    constraint,
    table,
    columns,
    outcomeUnknown,
  });
  return failure.unfitValue ? blameRequest(translated, 'A value is too long, out of range or malformed.') : translated;
}

/** Gives advice for errors that a bound value causes, where the database's message does not mention the value. */
function adviceOnValues({ driverCode = '', message }: Failure, values: readonly unknown[] = []): string | undefined {
  if (values.length > 0 && UNMATCHED_EXPRESSION.has(driverCode) && /group by|distinct/i.test(message)) {
    return 'An expression that holds a bound value does not equal its copy: give it an alias, and group by or order by the alias.';
  }
  if (!/syntax error/i.test(message)) return undefined;
  // Statements often hold the other falsy values for good reason, so those count only if the error is at a placeholder.
  const falsy = AT_PLACEHOLDER.test(message) ? [false, null, 0, ''] : [false];
  const given = falsy.find((value) => values.includes(value));
  if (given === undefined) return undefined;
  return (
    'If `condition && sql`...`` gave a ' +
    (given === false ? 'false' : "null, 0 or ''") +
    ' outside sql.where, it was bound: write condition ? sql`...` : sql``.'
  );
}
