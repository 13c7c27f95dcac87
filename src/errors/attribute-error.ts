import { ArteryError } from './artery.error.js';

/** Names the statement on an error that was raised by code which does not know it, such as the `sql` tag. */
export function attributeError<Thrown>(error: Thrown, statement: string | undefined): Thrown {
  if (statement !== undefined && error instanceof ArteryError && error.statement === undefined) {
    const message = `${statement}: ${error.message}`;
    Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message, statement });
  }
  return error;
}
