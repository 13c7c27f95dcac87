// Reads keys and relations from an object that a caller gave. Unlike `readValues`, it accepts a related object that has
// no key yet, and it never calls the getter of a lazy relation, which would run a query.

import { isPromise } from 'node:util/types';
import { isGiven, isProperties } from '../../input/read-values.js';
import type { EntityTable, Key } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import type { PropertyTree } from '../../model/property-tree.js';
import type { StatementBuilder } from '../../statement-builder.js';
import { lazyKeysOf, type Relation } from '../../typeorm.internals.js';
import { textOf } from '../../write/assignments.js';
import type { RelationJoin } from '../relation-join.js';

type Properties = Record<string, unknown>;

/** The entity itself, or the embedded object that has the relation's property. */
export function holderOf(object: object, { embeddedMetadata }: Relation): Properties | undefined {
  let holder: unknown = object;
  for (const name of embeddedMetadata?.parentPropertyNames ?? []) {
    holder = (holder as Properties)[name];
    if (!isProperties(holder)) return undefined;
  }
  return holder as Properties;
}

/** What an entity holds for a relation. For a lazy one, that may be a promise. */
export function relatedOf(entity: object, relation: Relation): unknown {
  const holder = holderOf(entity, relation);
  return holder && relatedIn(holder, relation);
}

function relatedIn(holder: Properties, relation: Relation): unknown {
  if (!relation.isLazy || isGiven(holder, relation.propertyName)) return holder[relation.propertyName];
  const [loaded, promised] = lazyKeysOf(relation);
  return holder[loaded] === undefined ? holder[promised] : holder[loaded];
}

/** What an entity holds for a column, under any property that stands for it. NULL counts as nothing. */
export function valueOf({ tree }: EntityTable, entity: object, field: Field): unknown {
  return valueIn(tree, entity as Properties, field.column.databaseName);
}

/** The same for a column of a key, where the current tenant stands in for one that is left out. */
export function keyValueOf({ table, filters }: StatementBuilder, entity: object, field: Field): unknown {
  const isTenant = filters.tenant?.guard?.slot === field.slot;
  return valueOf(table, entity, field) ?? (isTenant ? table.database.tenancy!.require(table.entity.name) : undefined);
}

function valueIn({ entries }: PropertyTree, holder: Properties, columnName: string): unknown {
  for (const { name, property } of entries) {
    let value: unknown;
    if (property.kind === 'column') {
      if (property.field.column.databaseName === columnName) value = holder[name];
    } else if (property.kind === 'embedded') {
      if (isProperties(holder[name])) value = valueIn(property.tree, holder[name], columnName);
    } else {
      const link = property.links.find(({ field }) => field.column.databaseName === columnName);
      const related = link && relatedIn(holder, property.relation);
      if (isProperties(related)) value = link!.referenced.getEntityValue(related);
      else if (!isPromise(related) && property.links.length === 1) value = related;
    }
    if (value !== undefined && value !== null) return value;
  }
  return undefined;
}

/** What a related object gives the foreign key of its holder: a key, NULL, or nothing because it has no key yet. */
export function foreignKeyIn(
  { sourceFields, targetFields }: RelationJoin,
  related: object,
): 'key' | 'null' | undefined {
  let given: 'key' | 'null' | undefined;
  for (let at = 0; at < targetFields.length; at++) {
    const value: unknown = targetFields[at].column.getEntityValue(related);
    // The holder may have a property of its own for a part of a composite key.
    if (value === undefined && sourceFields[at].column.isVirtual) return undefined;
    if (value !== undefined) given = value === null ? 'null' : (given ?? 'key');
  }
  return given;
}

/** The cells of `fields`, or `undefined` if the entity lacks one of them. */
export function keyOf(table: EntityTable, entity: object, fields: readonly Field[] = table.primary): Key | undefined {
  return cellsOfKey(
    fields,
    fields.map((field) => valueOf(table, entity, field)),
  );
}

export function cellsOfKey(fields: readonly Field[], values: readonly unknown[]): Key | undefined {
  return values.includes(undefined) ? undefined : fields.map((field, at) => field.cellOf(values[at]));
}

/** Equal for two keys that are spelled alike. A number is spelled as its digits are. */
export function identityOfKey(key: Key): string {
  const texts = key.map((cell) => (typeof cell === 'object' ? textOf(cell) : String(cell as string)));
  return texts.length === 1 ? texts[0] : JSON.stringify(texts);
}

export function holdsOnlyKey(entity: object, key: readonly Field[]): boolean {
  const isKey = (name: string): boolean => key.some(({ path }) => path === name || path.startsWith(`${name}.`));
  return Object.entries(entity).every(([name, value]) => value === undefined || isKey(name));
}

/**
 * Whether an object such as `{ id: 1 }` only names a row: it holds nothing but a key, and that is too little for a new row.
 *
 * @param supplied The foreign key that a new row would get from its parent.
 */
export function isReference(
  table: EntityTable,
  entity: object,
  key: readonly Field[],
  supplied: readonly Field[],
): boolean {
  if (!holdsOnlyKey(entity, key)) return false;
  const isRequired = (field: Field): boolean => {
    const { column, slot } = field;
    const isAutomatic = column.isCreateDate || column.isUpdateDate || column.isVersion || column.isDiscriminator;
    const hasDefault = column.isNullable || column.default !== undefined || column.isGenerated || isAutomatic;
    return field.isWritable && !hasDefault && ![...key, ...supplied].some((each) => each.slot === slot);
  };
  return key.some(({ column }) => column.isGenerated) || table.fields.some(isRequired);
}
