import { ArteryError, type ArteryErrorDetails } from './artery.error.js';

/** The second argument of the constructor of a `DatabaseError`. */
export interface DatabaseErrorDetails extends ArteryErrorDetails {
  /** The driver's own code: `'23505'`, `'ER_DUP_ENTRY'`, `'SQLITE_BUSY'`. */
  driverCode?: string;
  /** The name of the constraint that was violated, if the database tells it. */
  constraint?: string;
  /** The table of the constraint, if the database tells it. */
  table?: string;
  /** The columns of the constraint, if the database tells them. */
  columns?: string[];
  /** Whether a write may have been stored in spite of the error. */
  outcomeUnknown?: boolean;
}

/** The database refused a statement, or could not be reached. */
export class DatabaseError extends ArteryError {
  /** Is `'ARTERY_DATABASE'`, unless a subclass has a code of its own. */
  readonly code: string = 'ARTERY_DATABASE';
  /** The driver's own code: `'23505'`, `'ER_DUP_ENTRY'`, `'SQLITE_BUSY'`. */
  readonly driverCode: string | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.driverCode = details.driverCode;
  }
}

abstract class ConstraintError extends DatabaseError {
  /** The name of the constraint that was violated, if the database tells it. */
  readonly constraint: string | undefined;
  /** The table of the constraint, if the database tells it. */
  readonly table: string | undefined;
  /** The columns of the constraint, if the database tells them. */
  readonly columns: string[] | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.constraint = details.constraint;
    this.table = details.table;
    this.columns = details.columns;
  }
}

/** A primary key or a unique value is already taken. */
export class UniqueViolationError extends ConstraintError {
  /** Is `'ARTERY_UNIQUE_VIOLATION'`. */
  override readonly code: string = 'ARTERY_UNIQUE_VIOLATION';
}

/** A row refers to a parent that does not exist, or a parent to delete or change still has children. */
export class ForeignKeyViolationError extends ConstraintError {
  /** Is `'ARTERY_FOREIGN_KEY_VIOLATION'`. */
  override readonly code: string = 'ARTERY_FOREIGN_KEY_VIOLATION';
}

/** A column that requires a value would be NULL. */
export class NotNullViolationError extends ConstraintError {
  /** Is `'ARTERY_NOT_NULL_VIOLATION'`. */
  override readonly code: string = 'ARTERY_NOT_NULL_VIOLATION';
}

/** A row fails a CHECK constraint. */
export class CheckViolationError extends ConstraintError {
  /** Is `'ARTERY_CHECK_VIOLATION'`. */
  override readonly code: string = 'ARTERY_CHECK_VIOLATION';
}

/** A serialization failure or a deadlock. Running the whole transaction again is safe. */
export class SerializationError extends DatabaseError {
  /** Is `'ARTERY_SERIALIZATION'`. */
  override readonly code: string = 'ARTERY_SERIALIZATION';
}

/** The statement ran out of time and was cancelled. */
export class QueryTimeoutError extends DatabaseError {
  /** Is `'ARTERY_QUERY_TIMEOUT'`. */
  override readonly code: string = 'ARTERY_QUERY_TIMEOUT';
  /** True when a write outside a transaction may have been stored, in whole or in part, though it was cancelled. */
  readonly outcomeUnknown: boolean;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.outcomeUnknown = details.outcomeUnknown ?? false;
  }
}

/** No connection could be had, or it was lost. */
export class ConnectionError extends DatabaseError {
  /** Is `'ARTERY_CONNECTION'`. */
  override readonly code: string = 'ARTERY_CONNECTION';
  /** True when a write or a COMMIT was sent and no answer came: it may or may not be stored. */
  readonly outcomeUnknown: boolean;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.outcomeUnknown = details.outcomeUnknown ?? false;
  }
}
