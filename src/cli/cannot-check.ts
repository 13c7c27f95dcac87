/** The command cannot do its work. It prints the message alone, and exits with 2. */
export class CannotCheck extends Error {
  override readonly name = 'CannotCheck';
}

/** A refused connection to `localhost` is an AggregateError with no message of its own. */
export function describeError(error: unknown): string {
  const { message, errors, code } = (error ?? {}) as { message?: string; errors?: unknown[]; code?: string };
  return message || (errors?.length ? describeError(errors[0]) : (code ?? String(error)));
}
