import { isDeepStrictEqual } from 'node:util';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { Sql } from '../../sql/fragment.js';
import { isRecord } from '../../sql/value-kind.js';
import type { EntityTable, Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { RelationProperty, PropertyTree } from '../model/property-tree.js';
import { isFindOperator, lazyKeysOf } from '../typeorm.internals.js';

/** What an object holds for each field, by the field's `index`. */
export type Values = readonly unknown[];

export function readValues({ tree, fields }: EntityTable, object: object): Values {
  const values = new Array<unknown>(fields.length);
  readTree(tree, object as Record<string, unknown>, values);
  return values;
}

/** The cells of those of `fields` that have a value, by their `slot`. */
export function cellsOf(values: Values, fields: readonly Field[]): unknown[] {
  const cells = new Array<unknown>(values.length);
  for (const field of fields) {
    const value = values[field.index];
    if (value !== undefined) put(cells, field.slot, field.cellOf(value), field);
  }
  return cells;
}

/** A key may be a number in one property and its digits in another. */
export function isSameValue(one: unknown, other: unknown): boolean {
  if (typeof one === 'object' || typeof other === 'object') return isDeepStrictEqual(one, other);
  return one === other || (one !== undefined && other !== undefined && String(one) === String(other));
}

/** `object` is null for an embedded object that is being cleared. */
function readTree({ subject, entries }: PropertyTree, object: Record<string, unknown> | null, values: unknown[]): void {
  for (const { name, property } of entries) {
    const isLazy = property.kind === 'relation' && property.relation.isLazy;
    const value = object && object[isLazy && !isGiven(object, name) ? lazyKeysOf(property.relation)[0] : name];
    if (value === undefined) continue;
    if (property.kind === 'column') put(values, property.field.index, value, property.field);
    else if (property.kind === 'relation') readRelation(property, value, values);
    else if (value === null || isProperties(value)) readTree(property.tree, value, values);
    else throw new InvalidArgumentError(`${subject}.${name} takes an object, and got ${describeValue(value)}.`);
  }
}

/** Whether a property holds a value, as opposed to the getter that loads a lazy relation. */
export function isGiven(object: object, name: string): boolean {
  return Object.getOwnPropertyDescriptor(object, name)?.value !== undefined;
}

function readRelation({ subject, links }: RelationProperty, related: unknown, values: unknown[]): void {
  for (const { field, referenced } of links) {
    // One null column clears a composite foreign key. The others may be shared, as a tenant's id is.
    const isShared = !field.column.isVirtual && (!field.column.isNullable || values[field.index] !== undefined);
    if (related === null && links.length > 1 && isShared) continue;
    const isKey = related === null || (links.length === 1 && !isProperties(related));
    const value: unknown = isKey ? related : referenced.getEntityValue(related as object);
    // A read leaves a column that has a property of its own out of the related key.
    if (value === undefined && links.length > 1 && values[field.index] !== undefined) continue;
    if (value === undefined) {
      throw new InvalidArgumentError(
        `${subject} has no ${referenced.propertyPath}. Its rows do not cascade here: store the related entity first.`,
      );
    }
    put(values, field.index, value, field);
  }
}

function put(row: unknown[], at: number, value: unknown, { subject }: Field): void {
  if (row[at] === undefined) row[at] = value;
  else if (!isSameValue(row[at], value)) {
    throw new InvalidArgumentError(
      `The column of ${subject} is given two different values, by two properties that share it. Leave one of them out.`,
    );
  }
}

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

/** An object whose properties are its content. A Map, or a promise that was not awaited, would pass for an empty one. */
export function isProperties(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && !(Symbol.toStringTag in value) && !(value instanceof Sql) && !isFindOperator(value);
}
