import { type DataSource, type EntityMetadata, type EntityTarget, getMetadataArgsStorage } from 'typeorm';
import { DefinitionError } from '../errors/usage.errors.js';

/** What a row, or an object inside one, becomes. */
export interface RowTarget {
  readonly create: () => object;
  /** The prototype, which is searched for properties that cannot be set. */
  readonly prototype: object;
  readonly entity?: EntityMetadata;
  /** The path of the embedded object within `entity`, if it is one. */
  readonly embedded?: string;
}

type Embedded = EntityMetadata['embeddeds'][number];

export const PLAIN: RowTarget = { create: () => ({}), prototype: Object.prototype };

export function targetOf(dataSource: DataSource, type: unknown): RowTarget {
  if (type === undefined || type === Object) return PLAIN;
  const isEntity = typeof type !== 'function' || getMetadataArgsStorage().filterTables(type).length > 0;
  if (isEntity || dataSource.hasMetadata(type as EntityTarget<object>)) return entityTarget(entityOf(dataSource, type));
  return { create: () => new (type as new () => object)(), prototype: type.prototype as object };
}

export function entityOf(dataSource: DataSource, type: unknown): EntityMetadata {
  const target = type as EntityTarget<object>;
  if (type && dataSource.hasMetadata(target)) return dataSource.getMetadata(target);
  const { name, options } = (type ?? {}) as { name?: string; options?: { name?: string } };
  const known = dataSource.entityMetadatas.map((entity) => entity.name).join(', ') || 'none';
  throw new DefinitionError(
    `${name ?? options?.name ?? String(type)} is not an entity of the DataSource, which has: ${known}. ` +
      (dataSource.isInitialized
        ? 'Add it to `entities`, or to TypeOrmModule.forFeature() with autoLoadEntities.'
        : 'The DataSource is not initialised yet: register the resource with lazy: true.'),
  );
}

export function entityTarget(entity: EntityMetadata): RowTarget {
  const create = (): object => entity.create(undefined, { fromDeserializer: true }) as object;
  return { create, prototype: prototypeOf(entity.target), entity };
}

export function embeddedTarget(entity: EntityMetadata, embedded: Embedded): RowTarget {
  const create = (): object => embedded.create() as object;
  return { create, prototype: prototypeOf(embedded.type), entity, embedded: embedded.propertyPath };
}

function prototypeOf(type: unknown): object {
  return typeof type === 'function' ? (type.prototype as object) : Object.prototype;
}
