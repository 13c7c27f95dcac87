import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import type { EntityTable, Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { isProperties } from './is-properties.js';
import { readValues } from './read-values.js';

/** The primary key that an `id` argument stands for. */
export function readKey(table: EntityTable, id: unknown): Key {
  const { primary, entity } = table;
  if (primary.length === 1) return [requiredCell(primary[0], id)];
  if (!isProperties(id)) {
    const paths = primary.map(({ path }) => path).join(', ');
    throw new InvalidArgumentError(
      `${entity.name} has a composite key. Pass an object with ${paths}, not ${describeValue(id)}.`,
    );
  }
  const values = readValues(table, id);
  return primary.map((field) => requiredCell(field, values[field.index]));
}

export function requiredCell(field: Field, value: unknown): unknown {
  const cell = value === undefined || value === null ? value : field.cellOf(value);
  if (cell !== undefined && cell !== null) return cell;
  throw new InvalidArgumentError(`${field.subject} is needed to find the row, and is ${String(cell)}.`);
}
