import { isDate } from 'node:util/types';
import type { Dialect } from '../../dialect/dialect.js';
import type { Values } from '../input/read-values.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { Assignments, StatementBuilder } from '../statement-builder.js';

/**
 * The assignments for the fields that have a cell, or `undefined` if none has. A field for which `isUnchanged` holds is
 * left out, so that it keeps what it holds, or follows its `ON UPDATE`.
 */
export function assignmentsOf(
  statements: StatementBuilder,
  cells: readonly unknown[],
  isUnchanged?: IsUnchanged,
): Assignments | undefined {
  const given = statements.table.fields.filter(({ index }) => cells[index] !== undefined);
  if (given.length === 0) return undefined;
  const values: unknown[] = [];
  const assignments = given
    .filter((field) => !isUnchanged?.(field, cells[field.slot]))
    // Without `isUnchanged` the caller names a new value, and writes nothing back.
    .map((field) => assignmentOf(field, cells[field.slot], values, isUnchanged !== undefined));
  assignments.push(...statements.touch(given));
  // With nothing to change, the statement still runs, so that it fires the table's triggers.
  return { text: assignments.join(', ') || `${given[0].name} = ${given[0].name}`, values, changes: [{ cells }] };
}

/** With `writesBack`, the column keeps a stored value that reads the same as the cell. */
export function assignmentOf(field: Field, cell: unknown, values: unknown[], writesBack: boolean): string {
  const { name, placeholder } = field;
  values.push(cell);
  const isKept = writesBack && cell !== null ? field.readsAs?.(name, placeholder) : undefined;
  if (isKept === undefined) return `${name} = ${placeholder}`;
  values.push(cell);
  return `${name} = case when ${isKept} then ${name} else ${placeholder} end`;
}

/** The cells to write to one row, by `slot`. */
export interface RowChange {
  readonly key: Key;
  readonly cells: readonly unknown[];
}

/** The assignments that give each row its own cells for `fields`. The statement must match no other rows. */
export function assignmentsOfEach(
  statements: StatementBuilder,
  fields: readonly Field[],
  rows: readonly RowChange[],
  { features }: Dialect,
): Assignments {
  const values: unknown[] = [];
  const keys = rows.map(({ key }) => statements.writing.hasKey([key]));
  const assignments = fields.map(({ name, placeholder, slot }) => {
    const branches = rows.map(({ cells }, at) => {
      values.push(...keys[at].values, cells[slot]);
      return `when ${keys[at].text} then ${placeholder}`;
    });
    // No row reaches the ELSE. It tells PostgreSQL the type of the other branches.
    return `${name} = case ${branches.join(' ')}${features.parameterTypes ? ` else ${name}` : ''} end`;
  });
  return { text: [...assignments, ...statements.touch(fields)].join(', '), values, changes: rows };
}

/** The same as `assignmentsOf` with a null for each of `fields`, for the start-up check. */
export function sampleAssignments(statements: StatementBuilder, fields: readonly Field[]): Assignments | undefined {
  const assigned = fields.filter(
    ({ index, slot, column, stored }) => index === slot && !column.generatedIdentity && !stored?.generated,
  );
  return assignmentsOf(
    statements,
    statements.table.fields.map((field) => (assigned.includes(field) ? null : undefined)),
  );
}

export type IsUnchanged = (field: Field, cell: unknown) => boolean;

/**
 * Tells whether a cell is what a stored row's value would be written back as. It compares cells, since a transformer's
 * objects may keep their state out of sight, and it notes them at once, since a listener may change the row in place.
 */
export function unchangedSince(stored: Values, fields: readonly Field[]): IsUnchanged {
  const texts = new Map<Field, string[]>();
  for (const field of fields) {
    const value = stored[field.index];
    if (value === undefined) continue;
    // A Date that was read stands for the stored text. A copy of it stands only for its milliseconds.
    try {
      const transformed = field.transform(value);
      texts.set(
        field,
        [transformed, withCopiedDates(transformed)].map((form) => textOf(field.cellOfTransformed(form))),
      );
    } catch {
      // What cannot be written back is not what the caller is writing.
    }
  }
  return (field, cell) => texts.get(field)?.includes(textOf(cell)) === true;
}

function withCopiedDates(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withCopiedDates);
  return isDate(value) && !Number.isNaN(value.getTime()) ? new Date(value) : value;
}

/** JSON alone would refuse a bigint, and take NaN for null. */
export function textOf(cell: unknown): string {
  return JSON.stringify(cell, (_, value: unknown) =>
    typeof value === 'bigint' || typeof value === 'number' ? { digits: String(value) } : value,
  );
}
