import { InvalidArgumentError } from '../errors/usage.errors.js';
import { sizeFault } from './limits.js';

export function toJson(value: unknown, subject: string): string {
  let text: string | undefined;
  let fault: string | undefined;
  try {
    fault = sizeFault(value, isWrittenAsItIs);
    if (!fault) text = JSON.stringify(value);
  } catch {
    // The reason that V8 gives can quote the value's keys.
  }
  if (text !== undefined) return text;
  throw new InvalidArgumentError(
    `${subject} has no JSON form${fault ? `: it ${fault}` : '. Remove any cycle, bigint or function from it.'}`,
  );
}

function isWrittenAsItIs(value: object): boolean {
  return typeof (value as { toJSON?: unknown }).toJSON !== 'function';
}
