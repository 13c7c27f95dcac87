import type { EntitySchema } from 'typeorm';
import { createResourceDecorator } from '../resource/create-resource-decorator.js';
import type { ResourceOptions } from '../resource/resource-definition.js';
import type { RowClass } from '../execution/execution-options.js';
import type { PropertyPath, SoftDeleteFlag, SqlResourceOptions } from './resource-options.js';
import { Statement } from './statement-member.js';
import { StatementFactory } from './statement.factory.js';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- EntitySchema is invariant in its entity.
type AnyEntity = RowClass<any>;

/** The options that name properties, checked against the entity. */
interface EntityOptions<Entity> {
  /** The properties that a request to `findPage` or `scroll` may sort by. A call's own `sortable` replaces them. */
  sortable?: readonly PropertyPath<Entity>[];
  /** Makes the deletes of `CrudResource` soft, by a flag column. */
  softDelete?: FlagOf<Entity>;
}

type EntityOf<Class> = Class extends abstract new (...args: never[]) => infer Entity
  ? Entity
  : Class extends EntitySchema<infer Entity>
    ? Entity
    : unknown;

type FlagOf<Entity> = unknown extends Entity
  ? SoftDeleteFlag
  : {
      [Name in keyof Entity & string]:
        { property: Name; live: Entity[Name]; deleted: Entity[Name] } | { property: `${Name}.${string}` };
    }[keyof Entity & string];

interface ArteryResourceDecorator {
  <Class extends AnyEntity = AnyEntity>(
    options?: SqlResourceOptions & ResourceOptions & { entity?: Class } & EntityOptions<EntityOf<Class>>,
  ): ClassDecorator;
  /** The metadata key of the options, for `Reflector` and for a scan's `annotation`. */
  readonly KEY: string;
}

/**
 * Marks a class whose members carry SQL, or that extends `CrudResource`. Register it with `ArteryModule.forFeature`,
 * and Artery injects an instance that runs the statements.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource extends CrudResource<Track> {
 *   \@Select('select * from track where album_id = :albumId')
 *   byAlbum!: (albumId: number) => Promise<Track[]>;
 * }
 * ```
 * @throws DefinitionError at start-up, if an option or a member is wrong, or the app has no `ArteryModule.forRoot()`.
 */
export const ArteryResource: ArteryResourceDecorator = createResourceDecorator<SqlResourceOptions>({
  factory: StatementFactory,
  member: Statement,
});
