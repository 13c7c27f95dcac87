import { Logger } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import type { Dialect } from '../../dialect/dialect.js';
import { DefinitionError } from '../../errors/usage.errors.js';

const INSTEAD = 'Do not extend CrudResource for it: declare the statements that you need.';

/** Refuses, by name, each thing an entity can declare that the statements of CRUD would get wrong. */
export function assertSupported(entity: EntityMetadata | undefined, dialect: Dialect): asserts entity {
  if (!entity) {
    throw new DefinitionError('A CrudResource needs its entity. Name it: @ArteryResource({ entity: Track }).');
  }
  const fault = faultOf(entity, dialect);
  if (fault !== undefined) throw new DefinitionError(`CrudResource cannot serve ${entity.name}: ${fault}`);
}

/** For a resource that leaves the option `eager` unset. */
export function warnOfEagerRelations({ name, eagerRelations }: EntityMetadata): void {
  if (eagerRelations.length === 0) return;
  const paths = eagerRelations.map(({ propertyPath }) => `${name}.${propertyPath}`).join(', ');
  new Logger('Artery').warn(
    `CrudResource does not load the eager ${paths}. Set eager: true on ArteryModule.forRoot or @ArteryResource to ` +
      'load eager relations, or eager: false to silence this.',
  );
}

function faultOf(entity: EntityMetadata, dialect: Dialect): string | undefined {
  if (entity.treeType && entity.treeType !== 'adjacency-list') {
    return `it is a ${entity.treeType} tree, which only TypeORM's TreeRepository keeps in order. ${INSTEAD}`;
  }
  const list = entity.allEmbeddeds.find(({ isArray }) => isArray);
  if (list)
    return `${list.propertyPath} is an array of embedded objects, which a table cannot hold. Use a JSON column.`;
  const array = entity.columns.find(({ isArray }) => isArray && !dialect.writes.arrayColumns);
  if (array) return `${array.propertyPath} has array: true, and ${dialect.name} has no arrays. Use a JSON column.`;
  const relationId = entity.relationIds.find(
    ({ relation, queryBuilderFactory }) =>
      queryBuilderFactory || relation.isLazy || !relation.isWithJoinColumn || relation.joinColumns.length !== 1,
  );
  if (relationId) {
    return (
      `the @RelationId ${relationId.propertyName} is lazy, or is not one foreign-key column of its table. ` +
      'Declare the foreign key as a @Column, or remove it and load the relation with the option relations.'
    );
  }
  return undefined;
}
