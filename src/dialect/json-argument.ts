import { InvalidArgumentError } from '../errors/usage.errors.js';

/** The text of an array or object argument, for a database that takes JSON as a string. */
export function jsonArgument(value: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch {
    // The engine's message may name the argument's keys, which can be data.
  }
  if (text !== undefined) return text;
  throw new InvalidArgumentError(
    'An argument cannot be written as JSON: it holds a bigint, refers to itself, or is no data. Convert it first.',
  );
}
