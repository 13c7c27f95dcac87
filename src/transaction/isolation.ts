import type { Dialect } from '../dialect/dialect.js';
import { ISOLATION_LEVELS, type IsolationLevel } from '../dialect/transaction-control.js';
import { translateError } from '../dialect/translate-error.js';
import { TransactionError } from '../errors/usage.errors.js';
import type { Transaction } from './transaction.js';

type Caller = { readonly isolation?: IsolationLevel; readonly statement?: string };

const reportedLevels = new WeakMap<Transaction, IsolationLevel>();

/**
 * Refuses a call that would join a transaction with weaker isolation than it asks for. It gives a promise only when it
 * must ask the server, which it does once for a transaction that named no level: the default is the server's to set.
 */
export function checkIsolation(dialect: Dialect, outer: Transaction, caller: Caller): Promise<void> | undefined {
  const { weakestIsolation, isolationQuery } = dialect.transactions;
  if (!caller.isolation || !isStronger(caller.isolation, weakestIsolation)) return undefined;

  const { root } = outer;
  const known = root.definition.isolation ?? reportedLevels.get(root);
  if (known) return void assertEnough(isStronger(known, weakestIsolation) ? known : weakestIsolation, caller);
  // A QueryRunner's owner may have chosen any level, and the session's default says nothing of that.
  if (!isolationQuery || (root.definition.boundary && isolationQuery.givesSessionDefault)) return undefined;

  return askServer(dialect, outer, isolationQuery.text, caller).then((level) => {
    reportedLevels.set(root, level);
    assertEnough(level, caller);
  });
}

async function askServer(dialect: Dialect, outer: Transaction, text: string, caller: Caller): Promise<IsolationLevel> {
  const lease = await outer.lease({ statement: caller.statement });
  let failure: unknown;
  try {
    const reader = () => (cells: readonly unknown[]) => String(cells.at(-1));
    const { rows } = await lease.connection.execute({ text, values: [], prepare: false, inTransaction: true, reader });
    // PostgreSQL writes 'read committed', and MySQL 'READ-COMMITTED'.
    return rows[0].toUpperCase().replace('-', ' ') as IsolationLevel;
  } catch (error) {
    throw (failure = translateError(dialect, error, caller));
  } finally {
    lease.release(failure);
  }
}

function assertEnough(actual: IsolationLevel, { isolation, statement }: Caller): void {
  if (!isStronger(isolation!, actual)) return;
  throw new TransactionError(
    `It needs isolation '${isolation}', but would join a transaction that has '${actual}'. ` +
      "Give the outer transaction that level, or use propagation 'requiresNew'.",
    { statement },
  );
}

function isStronger(level: IsolationLevel, other: IsolationLevel): boolean {
  return ISOLATION_LEVELS.indexOf(level) > ISOLATION_LEVELS.indexOf(other);
}
