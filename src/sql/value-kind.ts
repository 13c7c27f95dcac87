import { types } from 'node:util';

/** Anything that is one value to a database: not an array, and not an object with properties to read. */
export function isScalar(value: unknown): boolean {
  return typeof value !== 'object' || value === null || types.isDate(value) || ArrayBuffer.isView(value);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return !isScalar(value) && !Array.isArray(value) && !types.isSet(value);
}
