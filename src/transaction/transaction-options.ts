import { inspect } from 'node:util';
import { ISOLATION_LEVELS, type IsolationLevel } from '../dialect/transaction-control.js';
import { FLAG, oneOf, type Rule, TIMEOUT } from '../errors/option-rules.js';

const PROPAGATIONS = ['required', 'requiresNew', 'nested', 'supports', 'notSupported', 'mandatory', 'never'] as const;

export type Propagation = (typeof PROPAGATIONS)[number];

export interface TransactionOptions {
  /** What to do about a transaction that is already open. Default: `'required'`, which joins it or opens one. */
  propagation?: Propagation;
  isolation?: IsolationLevel;
  readOnly?: boolean;
  /** Rolls back, and rejects with a `QueryTimeoutError`, once an attempt has taken this long. */
  timeoutMs?: number;
  /** How often to run the transaction again after a serialization failure or a deadlock. Default: 0. */
  retries?: number;
  /** The name given to `TypeOrmModule`. */
  dataSource?: string;
}

const RULES = new Map<string, Rule>([
  ['propagation', oneOf(...PROPAGATIONS)],
  ['isolation', oneOf(...ISOLATION_LEVELS)],
  ['readOnly', FLAG],
  ['timeoutMs', TIMEOUT],
  ['retries', ['a whole number from 0', (value) => Number.isSafeInteger(value) && (value as number) >= 0]],
  ['dataSource', ['the name given to TypeOrmModule', (value) => typeof value === 'string']],
]);

/** Says what is wrong with a transaction's options, if anything is. */
export function optionsFault(options: unknown): string | undefined {
  if (typeof options !== 'object' || options === null) {
    return `A transaction's options must be an object, such as { propagation: 'nested' }, not ${inspect(options)}.`;
  }
  for (const [name, value] of Object.entries(options)) {
    const rule = RULES.get(name);
    if (!rule) return `A transaction has no option "${name}". Its options are: ${[...RULES.keys()].join(', ')}.`;
    if (value !== undefined && !rule[1](value)) {
      return `The transaction option ${name} must be ${rule[0]}, not ${inspect(value, { depth: -1 })}.`;
    }
  }
  return undefined;
}
