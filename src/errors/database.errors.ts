import { ArteryError, type ArteryErrorDetails } from './artery.error.js';

/** The second argument of the constructor of a `DatabaseError`. */
export interface DatabaseErrorDetails extends ArteryErrorDetails {
  driverCode?: string;
  constraint?: string;
  table?: string;
  columns?: string[];
  outcomeUnknown?: boolean;
}

/** The database refused a statement, or could not be reached. */
export class DatabaseError extends ArteryError {
  readonly code: string = 'ARTERY_DATABASE';
  /** The driver's own code: `'23505'`, `'ER_DUP_ENTRY'`, `'SQLITE_BUSY'`. */
  readonly driverCode: string | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.driverCode = details.driverCode;
  }
}

abstract class ConstraintError extends DatabaseError {
  readonly constraint: string | undefined;
  readonly table: string | undefined;
  readonly columns: string[] | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.constraint = details.constraint;
    this.table = details.table;
    this.columns = details.columns;
  }
}

export class UniqueViolationError extends ConstraintError {
  override readonly code: string = 'ARTERY_UNIQUE_VIOLATION';
}

export class ForeignKeyViolationError extends ConstraintError {
  override readonly code: string = 'ARTERY_FOREIGN_KEY_VIOLATION';
}

export class NotNullViolationError extends ConstraintError {
  override readonly code: string = 'ARTERY_NOT_NULL_VIOLATION';
}

export class CheckViolationError extends ConstraintError {
  override readonly code: string = 'ARTERY_CHECK_VIOLATION';
}

/** A serialization failure or a deadlock. Running the whole transaction again is safe. */
export class SerializationError extends DatabaseError {
  override readonly code: string = 'ARTERY_SERIALIZATION';
}

/** The statement ran out of time and was cancelled. */
export class QueryTimeoutError extends DatabaseError {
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
  override readonly code: string = 'ARTERY_CONNECTION';
  /** True when a write or a COMMIT was sent and no answer came: it may or may not be stored. */
  readonly outcomeUnknown: boolean;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details);
    this.outcomeUnknown = details.outcomeUnknown ?? false;
  }
}
