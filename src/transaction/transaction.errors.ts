import { ConnectionError } from '../errors/database.errors.js';
import { TransactionError } from '../errors/usage.errors.js';

type Statement = string | undefined;

const CATCH_ADVICE = "To carry on after an error, run the part that may fail with propagation: 'nested'.";

export function connectionLost(statement: Statement): ConnectionError {
  return new ConnectionError("The transaction's connection was lost, and the database rolled it back. Run it again.", {
    statement,
  });
}

export function transactionEnded(statement: Statement): TransactionError {
  return new TransactionError(
    'The transaction that this call belongs to has already ended. Await the call inside the transaction; ' +
      "or, for work that outlives it, use afterCommit, or propagation 'requiresNew' or 'notSupported'.",
    { statement },
  );
}

export function transactionFailed(statement: Statement, cause: unknown): TransactionError {
  return new TransactionError(
    `The transaction can only roll back, because of an earlier ${nameOf(cause)} (see cause). ${CATCH_ADVICE}`,
    { statement, cause },
  );
}

export function notCommitted(statement: Statement, cause: unknown): TransactionError {
  const reason = cause === undefined ? 'a statement in it failed' : `an earlier ${nameOf(cause)} (see cause) failed it`;
  return new TransactionError(`The transaction was rolled back: ${reason}, and the error was caught. ${CATCH_ADVICE}`, {
    statement,
    cause,
  });
}

export function savepointStalled(statement: Statement, ms: number): TransactionError {
  return new TransactionError(
    `The call waited for a 'nested' part of its transaction that has sent nothing for ${ms} ms. ` +
      'A nested part must not await work that was started outside it, since that work waits for it to end.',
    { statement },
  );
}

function nameOf(cause: unknown): string {
  return cause instanceof Error ? cause.name : 'error';
}
