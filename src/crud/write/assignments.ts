import type { Clause } from '../clause.js';
import type { Values } from '../input/read-values.js';
import type { Field } from '../model/field.js';
import type { StatementBuilder } from '../statement-builder.js';

/** The assignments for the fields that have a cell, or `undefined` if none has. An unchanged one keeps what it holds. */
export function assignmentsOf(
  statements: StatementBuilder,
  cells: readonly unknown[],
  isUnchanged?: IsUnchanged,
): Clause | undefined {
  const assigned = statements.table.fields.filter(({ index }) => cells[index] !== undefined);
  const kept = assigned.filter((field) => isUnchanged?.(field, cells[field.slot]));
  return assigned.length > 0 ? assign(statements, assigned, cells, kept) : undefined;
}

/** The same with a null for each of `fields`, for the start-up check. */
export function sampleAssignments(statements: StatementBuilder, fields: readonly Field[]): Clause | undefined {
  const assigned = fields.filter(({ index, slot, column }) => index === slot && !column.generatedIdentity);
  const cells = statements.table.fields.map(() => null);
  return assigned.length > 0 ? assign(statements, assigned, cells) : undefined;
}

function assign(
  statements: StatementBuilder,
  assigned: readonly Field[],
  cells: readonly unknown[],
  kept: readonly Field[] = [],
): Clause {
  const assignments = [
    ...assigned.map((field) => `${field.name} = ${kept.includes(field) ? field.name : field.placeholder}`),
    ...statements.touch(assigned),
  ];
  return {
    text: assignments.join(', '),
    values: assigned.filter((field) => !kept.includes(field)).map(({ slot }) => cells[slot]),
  };
}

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
