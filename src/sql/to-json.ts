import { InvalidArgumentError } from '../errors/usage.errors.js';

export function toJson(value: unknown, subject: string): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value);
  } catch {
    // The reason that V8 gives can quote the value's keys.
  }
  if (text !== undefined) return text;
  throw new InvalidArgumentError(`${subject} has no JSON form. Remove any cycle, bigint or function from it.`);
}
