import type { Dialect } from '../dialect/dialect.js';
import { translateError } from '../dialect/translate-error.js';
import { TransactionError } from '../errors/usage.errors.js';
import type { Database } from './database.js';
import { checkIsolation } from './isolation.js';
import type { TransactionOptions } from './transaction-options.js';
import { transactionEnded } from './transaction.errors.js';

/** Runs `work` as its propagation says: in the caller's transaction, in a new one, in a savepoint, or in none. */
export async function runWithPropagation<Result>(
  database: Database,
  work: () => Result | Promise<Result>,
  options: TransactionOptions,
  statement?: string,
): Promise<Result> {
  const { dialect, context } = database;
  const { propagation = 'required', isolation, readOnly, timeoutMs, retries } = options;
  const definition = { statement, isolation, readOnly, timeoutMs, retries };
  const refuse = (message: string): TransactionError => new TransactionError(message, { statement });

  const unsupported = unsupportedPropagation(dialect, options);
  if (unsupported) throw refuse(unsupported);
  if (propagation === 'requiresNew') return await database.runInNew(undefined, definition, () => work());
  if (propagation === 'notSupported') {
    if (dialect.features.singleConnection && context.enclosing()) {
      throw refuse(needsSecondConnection(dialect, "Propagation 'notSupported' inside a transaction"));
    }
    return await context.outside(work);
  }

  const outer = database.current();
  if (!outer) {
    if (propagation === 'supports' || propagation === 'never') return await work();
    if (propagation !== 'mandatory') return await database.runInNew(undefined, definition, () => work());
    throw refuse("Propagation 'mandatory' needs an open transaction. Call it from one, or use 'required'.");
  }
  if (!outer.isOpen) throw transactionEnded(statement);
  if (propagation === 'never') {
    throw refuse("Propagation 'never' was called inside a transaction. Call it outside, or use 'notSupported'.");
  }

  const checking = checkIsolation(dialect, outer, definition);
  if (checking) await checking;
  const readOnlyCaller =
    readOnly && !outer.root.definition.readOnly ? (statement ?? 'A call of ArteryTransactions.run') : undefined;
  if (propagation === 'nested') {
    return await database.runInNew(outer, definition, (savepoint) =>
      readOnlyCaller ? context.inside(savepoint, work, { readOnlyCaller }) : work(),
    );
  }
  try {
    return await context.inside(outer, work, { readOnlyCaller });
  } catch (error) {
    outer.fail(translateError(dialect, error));
    throw error;
  }
}

/** Says why a database can never run a transaction with these options, if it cannot. */
export function unsupportedPropagation(dialect: Dialect, { propagation }: TransactionOptions): string | undefined {
  const impossible = propagation === 'requiresNew' && dialect.features.singleConnection;
  return impossible ? needsSecondConnection(dialect, "Propagation 'requiresNew'") : undefined;
}

function needsSecondConnection({ name }: Dialect, what: string): string {
  return `${what} needs a second connection, and ${name} has only one. Use 'nested', or afterCommit.`;
}
