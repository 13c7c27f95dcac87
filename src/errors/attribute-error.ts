import { ArteryError } from './artery.error.js';
import { ConnectionError } from './database.errors.js';
import { TransactionError } from './usage.errors.js';

/** Names the statement on an error that was raised by code which does not know it, such as the `sql` tag. */
export function attributeError<Thrown>(error: Thrown, statement: string | undefined): Thrown {
  if (statement !== undefined && error instanceof ArteryError && error.statement === undefined) {
    const message = `${statement}: ${error.message}`;
    Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message, statement });
  }
  return error;
}

/** Says which item of a batch failed, unless the failure was that of its connection or its transaction. */
export function attributeToItem(error: unknown, index: number): unknown {
  if (!(error instanceof ArteryError) || error instanceof ConnectionError || error instanceof TransactionError)
    return error;
  const prefix = error.statement === undefined ? '' : `${error.statement}: `;
  const message = `${prefix}At index ${index} of the batch: ${error.message.slice(prefix.length)}`;
  return Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message });
}
