import type { Clause } from '../clause.js';
import { cellsOf, type Values } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { IsUnchanged } from './unchanged.js';

/** `update ... set ...` for those of `fields` that have a value, or `undefined` if none has. An unchanged one keeps what it holds. */
export function updateClause(
  table: EntityTable,
  values: Values,
  fields: readonly Field[],
  isUnchanged?: IsUnchanged,
): Clause | undefined {
  const cells = cellsOf(values, fields);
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
