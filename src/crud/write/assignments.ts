import type { Clause } from '../clause.js';
import { cellsOf, type Values } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';

/** `update ... set ...` for those of `fields` that have a value, or `undefined` if none has. */
export function updateClause(table: EntityTable, values: Values, fields: readonly Field[]): Clause | undefined {
  const cells = cellsOf(values, fields);
  const assigned = table.fields.filter(({ index }) => cells[index] !== undefined);
  return assigned.length > 0 ? assign(table, assigned, cells) : undefined;
}

/** The same with a null for each of `fields`, for the start-up check. */
export function sampleUpdateClause(table: EntityTable, fields: readonly Field[]): Clause | undefined {
  const assigned = fields.filter(({ index, slot, column }) => index === slot && !column.generatedIdentity);
  const cells = table.fields.map(() => null);
  return assigned.length > 0 ? assign(table, assigned, cells) : undefined;
}

function assign(table: EntityTable, assigned: readonly Field[], cells: readonly unknown[]): Clause {
  const assignments = [
    ...assigned.map(({ name, placeholder }) => `${name} = ${placeholder}`),
    ...table.touch(assigned),
  ];
  return {
    text: `update ${table.name} set ${assignments.join(', ')}`,
    values: assigned.map(({ slot }) => cells[slot]),
  };
}
