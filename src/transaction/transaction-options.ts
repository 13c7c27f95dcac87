import { ISOLATION_LEVELS, type IsolationLevel } from '../dialect/transaction-control.js';
import { faultOfOptions, FLAG, oneOf, TEXT, TIMEOUT, type Rules } from '../errors/option-rules.js';

const PROPAGATIONS = ['required', 'requiresNew', 'nested', 'supports', 'notSupported', 'mandatory', 'never'] as const;

/** Whether a transactional call joins its caller's transaction, starts its own, or runs with none. */
export type Propagation = (typeof PROPAGATIONS)[number];

/** The options of `@Transactional` and `ArteryTransactions.run`. */
export interface TransactionOptions {
  /** What to do about a transaction that is already open. Default: `'required'`, which joins it or opens one. */
  propagation?: Propagation;
  /** The isolation level of the transaction. Default: the database's own. */
  isolation?: IsolationLevel;
  /** Makes the database refuse writes. A call that joins an open transaction takes that transaction's setting. */
  readOnly?: boolean;
  /** Rolls back, and rejects with a `QueryTimeoutError`, once an attempt has taken this long. */
  timeoutMs?: number;
  /** How often to run the transaction again after a serialization failure or a deadlock. Default: 0. */
  retries?: number;
  /** The DataSource to open the transaction on, by the name given to `TypeOrmModule`. */
  dataSource?: string;
}

const RULES: Rules = {
  propagation: oneOf(...PROPAGATIONS),
  isolation: oneOf(...ISOLATION_LEVELS),
  readOnly: FLAG,
  timeoutMs: TIMEOUT,
  retries: ['a whole number from 0', (value) => Number.isSafeInteger(value) && (value as number) >= 0],
  dataSource: ['the name given to TypeOrmModule', TEXT[1]],
};

/** @internal */
export function faultOfTransactionOptions(options: unknown): string | undefined {
  return faultOfOptions('a transaction', options, RULES, (name) => `The transaction option ${name}`);
}
