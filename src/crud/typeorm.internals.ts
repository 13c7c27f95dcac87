// Every use that CRUD makes of a member which TypeORM does not document.
import type { DataSource, EntityMetadata, FindOperator } from 'typeorm';
import type { EntityColumn } from '../dialect/write-syntax.js';

export type Relation = EntityMetadata['relations'][number];
export type Embedded = EntityMetadata['embeddeds'][number];

const OPERATOR_BRANDS = new Set<unknown>([Symbol.for('FindOperator'), Symbol.for('EqualOperator')]);

/** The brand is a symbol, which JSON cannot hold. Unlike `instanceof`, it survives a second copy of TypeORM. */
export function isFindOperator(value: unknown): value is FindOperator<unknown> {
  return typeof value === 'object' && value !== null && OPERATOR_BRANDS.has(Reflect.get(value, '@instanceof'));
}

/** The driver's conversion of one value, or of one element of an array, without the column's transformer. */
export function persistentValueOf({ driver }: DataSource, column: EntityColumn): (value: unknown) => unknown {
  // TypeORM 0.3.20 makes a Date of a string only under the type's long name.
  const type = column.type === 'timestamptz' ? 'timestamp with time zone' : column.type;
  const bare = Object.assign(Object.create(column) as EntityColumn, { type, transformer: undefined, isArray: false });
  return (value): unknown => driver.preparePersistentValue(value, bare);
}

/** Where a lazy relation keeps its value, the promise of it, and whether it is loaded. Its getter would run a query. */
export function lazyKeysOf({ propertyName }: Relation): [value: string, promise: string, loaded: string] {
  return [`__${propertyName}__`, `__promise_${propertyName}__`, `__has_${propertyName}__`];
}

/** The property in which every entity gets its class's name, under the `typename` option of TypeORM. */
export function typenameOf({ options }: DataSource): string | undefined {
  return (options as { typename?: string }).typename;
}

/**
 * The parent in single-table inheritance lists the listeners of its children too, and TypeORM fails on those when the
 * row is no child. This gives metadata whose lists hold only the listeners that the class has.
 */
export function withOwnListeners(metadata: EntityMetadata, list: keyof EntityMetadata): EntityMetadata {
  const { target, childEntityMetadatas } = metadata;
  if (childEntityMetadatas.length === 0 || typeof target !== 'function') return metadata;
  const listeners = metadata[list] as EntityMetadata['listeners'];
  const own = listeners.filter((each) => each.embeddedMetadata || each.propertyName in target.prototype);
  if (own.length === listeners.length) return metadata;
  return Object.assign(Object.create(metadata) as EntityMetadata, { [list]: own });
}

/** Metadata under which the broadcaster tells the subscribers of an event, and none of the listeners in `list`. */
export function withoutListeners(metadata: EntityMetadata, list: keyof EntityMetadata): EntityMetadata {
  return Object.assign(Object.create(metadata) as EntityMetadata, { [list]: [] });
}
