export type FailureKind =
  'unique' | 'foreignKey' | 'notNull' | 'check' | 'serialization' | 'timeout' | 'connection' | 'other';

/** A driver's error in terms that every database shares. */
export interface Failure {
  readonly kind: FailureKind;
  /** The database's message, less the parts where it is known to quote data. */
  readonly message: string;
  /** The message is known to hold names only, so that a bound value which equals a word of it is no leak. */
  readonly namesOnly?: boolean;
  /** A value is too long, out of range or malformed for its column. */
  readonly unfitValue?: boolean;
  /** The statement was cancelled, and the server may have run it to its end all the same. */
  readonly mayHaveRun?: boolean;
  readonly driverCode?: string;
  readonly constraint?: string;
  readonly table?: string;
  readonly columns?: string[];
  /** Where in the statement's text the fault lies, from 0. */
  readonly offset?: number;
  /** The database's advice, if it quotes no data. */
  readonly hint?: string;
}
