import { InvalidArgumentError } from '../errors/usage.errors.js';
import { sizeFault } from './limits.js';

export function toJson(value: unknown, subject: string): string {
  let text: string | undefined;
  let fault: string | undefined;
  try {
    fault = sizeFault(value, isWrittenAsItIs);
    if (!fault) text = JSON.stringify(value);
  } catch {
    // V8's message can quote the value's keys, so it is not passed on.
  }
  if (text !== undefined) return text;
  throw new InvalidArgumentError(
    `${subject} has no JSON form${fault ? `: it ${fault}` : '. Remove any cycle, bigint or function from it.'}`,
  );
}

function isWrittenAsItIs(value: object): boolean {
  return typeof (value as { toJSON?: unknown }).toJSON !== 'function';
}
