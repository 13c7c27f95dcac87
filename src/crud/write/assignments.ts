import type { Clause } from '../clause.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { IsUnchanged } from './unchanged.js';

/** `update ... set ...` for the fields that have a cell, or `undefined` if none has. An unchanged one keeps what it holds. */
export function updateClause(
  table: EntityTable,
  cells: readonly unknown[],
  isUnchanged?: IsUnchanged,
): Clause | undefined {
  const assigned = table.fields.filter(({ index }) => cells[index] !== undefined);
  const kept = assigned.filter((field) => isUnchanged?.(field, cells[field.slot]));
  return assigned.length > 0 ? assign(table, assigned, cells, kept) : undefined;
}

/** The same with a null for each of `fields`, for the start-up check. */
export function sampleUpdateClause(table: EntityTable, fields: readonly Field[]): Clause | undefined {
  const assigned = fields.filter(({ index, slot, column }) => index === slot && !column.generatedIdentity);
  const cells = table.fields.map(() => null);
  return assigned.length > 0 ? assign(table, assigned, cells) : undefined;
}

function assign(
  table: EntityTable,
  assigned: readonly Field[],
  cells: readonly unknown[],
  kept: readonly Field[] = [],
): Clause {
  const assignments = [
    ...assigned.map((field) => `${field.name} = ${kept.includes(field) ? field.name : field.placeholder}`),
    ...table.touch(assigned),
  ];
  return {
    text: `update ${table.name} set ${assignments.join(', ')}`,
    values: assigned.filter((field) => !kept.includes(field)).map(({ slot }) => cells[slot]),
  };
}
