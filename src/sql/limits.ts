// Input past these limits would exhaust the stack or the heap. docs/production.md lists them.

import { InvalidArgumentError } from '../errors/usage.errors.js';

const MAX_TEXT_LENGTH = 16_000_000;
const MAX_FRAGMENT_VALUES = 2_000_000;
export const MAX_TOKENS = 3_000_000;
export const MAX_VALUE_DEPTH = 1000;
export const MAX_ELEMENTS = 10_000_000;

export function assertFragmentFits(length: number, values = 0): void {
  if (length <= MAX_TEXT_LENGTH && values <= MAX_FRAGMENT_VALUES) return;
  throw tooMuchSql(length > MAX_TEXT_LENGTH ? `${MAX_TEXT_LENGTH} characters` : `${MAX_FRAGMENT_VALUES} values`);
}

export function assertTokensFit(count: number): void {
  if (count > MAX_TOKENS) throw tooMuchSql(`${MAX_TOKENS} words, signs and spaces`);
}

function tooMuchSql(limit: string): InvalidArgumentError {
  return new InvalidArgumentError(`The SQL has more than ${limit}. Split the work: use batch: true, or insertMany.`);
}

/** Says why a value is too deep or too large to encode, if it is. `opens` picks the objects whose contents are encoded. */
export function sizeFault(value: unknown, opens: (value: object) => boolean): string | undefined {
  // An object that occurs twice is encoded twice, so it counts twice.
  let elements = 0;
  const visit = (inner: unknown, depth: number): string | undefined => {
    if (typeof inner !== 'object' || inner === null || !opens(inner)) return undefined;
    if (depth === MAX_VALUE_DEPTH) return `has a cycle, or is nested more than ${MAX_VALUE_DEPTH} deep. Flatten it.`;
    const children: unknown[] = Array.isArray(inner) ? inner : Object.values(inner);
    if ((elements += children.length) > MAX_ELEMENTS) {
      return `has a cycle, or more than ${MAX_ELEMENTS} elements. Send it in parts.`;
    }
    for (const child of children) {
      const fault = visit(child, depth + 1);
      if (fault) return fault;
    }
    return undefined;
  };
  return visit(value, 0);
}
