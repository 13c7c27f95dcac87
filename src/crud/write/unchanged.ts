import type { Values } from '../input/read-values.js';
import type { Field } from '../model/field.js';

export type IsUnchanged = (field: Field, cell: unknown) => boolean;

/**
 * Tells whether a cell is what a stored row's value would be written back as. It compares cells, since a transformer's
 * objects may keep their state out of sight, and it notes them at once, since a listener may change the row in place.
 */
export function unchangedSince(stored: Values, fields: readonly Field[]): IsUnchanged {
  const texts = new Map<Field, string>();
  for (const field of fields) {
    try {
      if (stored[field.index] !== undefined) texts.set(field, textOf(field.cellOf(stored[field.index])));
    } catch {
      // What cannot be written back is not what the caller is writing.
    }
  }
  return (field, cell) => texts.has(field) && texts.get(field) === textOf(cell);
}

/** JSON alone would refuse a bigint, and take NaN for null. */
function textOf(cell: unknown): string {
  return JSON.stringify(cell, (_, value: unknown) =>
    typeof value === 'bigint' || typeof value === 'number' ? { digits: String(value) } : value,
  );
}
