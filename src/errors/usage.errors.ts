import { ArteryError } from './artery.error.js';

/** A declaration or a setting is wrong. Raised at start-up wherever it can be known then. */
export class DefinitionError extends ArteryError {
  /** Is `'ARTERY_DEFINITION'`. */
  readonly code: string = 'ARTERY_DEFINITION';
}

/** A call's arguments are wrong. The statement was not run. */
export class InvalidArgumentError extends ArteryError {
  /** Is `'ARTERY_INVALID_ARGUMENT'`. */
  readonly code: string = 'ARTERY_INVALID_ARGUMENT';
}

/** A statement that promises one row gave several. */
export class TooManyRowsError extends ArteryError {
  /** Is `'ARTERY_TOO_MANY_ROWS'`. */
  readonly code: string = 'ARTERY_TOO_MANY_ROWS';
}

/** The rows cannot become objects without losing something. */
export class MappingError extends ArteryError {
  /** Is `'ARTERY_MAPPING'`. */
  readonly code: string = 'ARTERY_MAPPING';
}

/** The row to update does not exist. */
export class NotFoundError extends ArteryError {
  /** Is `'ARTERY_NOT_FOUND'`. */
  readonly code: string = 'ARTERY_NOT_FOUND';
}

/** The row has changed since the version that the caller read. */
export class OptimisticLockError extends ArteryError {
  /** Is `'ARTERY_OPTIMISTIC_LOCK'`. */
  readonly code: string = 'ARTERY_OPTIMISTIC_LOCK';
}

/** A call has no tenant where it needs one, or would reach another tenant's rows. Nothing was stored. */
export class TenantError extends ArteryError {
  /** Is `'ARTERY_TENANT'`. */
  readonly code: string = 'ARTERY_TENANT';
}

/** A transaction did not commit, has already ended, or breaks a propagation rule. */
export class TransactionError extends ArteryError {
  /** Is `'ARTERY_TRANSACTION'`. */
  readonly code: string = 'ARTERY_TRANSACTION';
}
