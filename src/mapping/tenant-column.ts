import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { DefinitionError } from '../errors/usage.errors.js';

/** The column that holds the tenant of an entity's rows, if the entity has the property. That may be a relation. */
export function tenantColumnOf(entity: EntityMetadata, property: string | undefined): EntityColumn | undefined {
  if (property === undefined) return undefined;
  const own = entity.columns.find(({ propertyPath }) => propertyPath === property);
  const relation = entity.findRelationWithPropertyPath(property);
  const columns = own ? [own] : entity.columns.filter((column) => relation && column.relationMetadata === relation);
  if (columns.length === 1 && !columns[0].isVirtualProperty) return columns[0];
  // `@RelationId` gives a property to the column of a relation.
  const through = entity.relationIds.find(({ propertyName }) => propertyName === property)?.relation;
  if (through?.isWithJoinColumn && through.joinColumns.length === 1) return through.joinColumns[0];
  if (!own && !relation && !through && !entity.findEmbeddedWithPropertyPath(property)) return undefined;
  throw new DefinitionError(
    `${entity.name}.${property} is the property of the option tenancy, and is not one column of the table. ` +
      'Make it a @Column, or a relation with one join column.',
  );
}
