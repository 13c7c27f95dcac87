import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { camelCase } from './property-path.js';

/** The column that a result's name means: by its name in the table, else by its property, else by either in any case. */
export function findColumn({ columns }: EntityMetadata, name: string): EntityColumn | undefined {
  const property = camelCase(name);
  const exact =
    columns.find((column) => column.databaseName === name) ??
    columns.find(({ isVirtual, propertyPath }) => !isVirtual && (propertyPath === name || propertyPath === property));
  if (exact) return exact;
  const folded = name.toLowerCase();
  const alike = columns.filter(
    ({ databaseName, propertyPath, isVirtual }) =>
      databaseName.toLowerCase() === folded || (!isVirtual && propertyPath.toLowerCase() === folded),
  );
  return alike.length === 1 ? alike[0] : undefined;
}

/** Whether the name is a column that the entity's table has for another class of its inheritance tree. */
export function isOfRelative({ parentEntityMetadata: parent }: EntityMetadata, name: string): boolean {
  return (
    Boolean(parent) && (parent.columns.some((column) => column.databaseName === name) || isOfRelative(parent, name))
  );
}

/** A parent's metadata lists the columns of its subclasses too. */
export function isOfSubclass(entity: EntityMetadata, column: EntityColumn): boolean {
  return entity.childEntityMetadatas.some((child) => child.target === column.target);
}
