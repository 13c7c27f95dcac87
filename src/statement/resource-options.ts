import type { EntityMetadata } from 'typeorm';
import { FLAG, NAMES, oneOf, ROW_CLASS, type Rule, type Rules, TEXT } from '../errors/option-rules.js';
import { DefinitionError } from '../errors/usage.errors.js';
import type { RowClass } from '../execution/execution-options.js';
import { isRecord } from '../sql/value-kind.js';
import type { Database } from '../transaction/database.js';

/** A property of an entity, or a path that begins with one: `'name'`, `'address.city'`. */
export type PropertyPath<Entity> = unknown extends Entity
  ? string
  : (keyof Entity & string) | `${keyof Entity & string}.${string}`;

/**
 * A column whose value says whether its row is deleted.
 *
 * @example
 * ```ts
 * const softDelete: SoftDeleteFlag = { property: 'delFlag', live: '0', deleted: '2' };
 * ```
 */
export interface SoftDeleteFlag {
  /** The entity's property that holds the flag. */
  property: string;
  /** The property's value in a row that is not deleted. A row with any other value is hidden. */
  live: string | number | bigint | boolean | null;
  /** The value that a delete sets. */
  deleted: string | number | bigint | boolean | null;
}

/** The options of `@ArteryResource`, besides `name` and `scope`. */
export interface SqlResourceOptions {
  /** What rows become unless a statement says otherwise, and what `CrudResource` works on. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- EntitySchema is invariant in its entity.
  entity?: RowClass<any>;
  /** The name given to `TypeOrmModule`. Default: the default DataSource, or the only one. */
  dataSource?: string;
  /** The properties that a request to `findPage` or `scroll` may sort by. A call's own `sortable` replaces them. */
  sortable?: readonly string[];
  /** Makes the deletes of `CrudResource` soft, by a flag column. */
  softDelete?: SoftDeleteFlag;
  /** Which arguments of a write the entity's listeners run on. Default: the root option `listeners`. */
  listeners?: 'all' | 'instances';
  /** Whether reads load the relations that an entity declares as eager. Default: the root option `eager`. */
  eager?: boolean;
  /** Whether writes change and remove stored related rows as TypeORM's `save` does. Default: the root option `cascade`. */
  cascade?: boolean;
}

const FLAG_VALUES = new Set(['string', 'number', 'bigint', 'boolean']);

const SOFT_DELETE: Rule = [
  "a property and two different values, such as { property: 'delFlag', live: '0', deleted: '1' }",
  (value) =>
    isRecord(value) &&
    Object.keys(value).length === 3 &&
    typeof value.property === 'string' &&
    value.live !== value.deleted &&
    [value.live, value.deleted].every((each) => each === null || FLAG_VALUES.has(typeof each)),
];

/** @internal The options that the root has too. */
export const SHARED_RULES = { listeners: oneOf('all', 'instances'), cascade: FLAG } satisfies Rules;

/** @internal The options that only the members of `CrudResource` read. */
export const CRUD_RULES: Rules = { sortable: NAMES, softDelete: SOFT_DELETE, ...SHARED_RULES };

/** @internal */
export const RESOURCE_RULES: Rules = {
  entity: ROW_CLASS,
  dataSource: TEXT,
  name: TEXT,
  scope: ['a Scope', () => true],
  eager: FLAG,
  ...CRUD_RULES,
};

/** @internal A resource that has the option `softDelete`. */
export interface FlaggedResource {
  readonly name: string;
  readonly entity: RowClass;
  readonly flag: SoftDeleteFlag;
}

const flagged = new WeakMap<Database, FlaggedResource[]>();

/** @internal Records a resource's flag, so that it also holds where a relation leads to the entity. */
export function declareFlag(database: Database, resource: FlaggedResource): void {
  flagged.set(database, [...(flagged.get(database) ?? []), resource]);
}

/** @internal The resources that give a flag to an entity, or to one whose table it inherits. */
export function flaggedResources(database: Database, entity: EntityMetadata): FlaggedResource[] {
  const { dataSource } = database;
  const own = (flagged.get(database) ?? []).filter(
    (resource) => dataSource.hasMetadata(resource.entity) && dataSource.getMetadata(resource.entity) === entity,
  );
  return own.length > 0 || !entity.parentEntityMetadata ? own : flaggedResources(database, entity.parentEntityMetadata);
}

/** @internal The flag that hides an entity's rows where a relation leads to it. */
export function flagOf(database: Database, entity: EntityMetadata): SoftDeleteFlag | undefined {
  if (!flagged.has(database)) return undefined;
  const [first, ...others] = flaggedResources(database, entity);
  const other = others.find(
    ({ flag }) =>
      flag.property !== first.flag.property || flag.live !== first.flag.live || flag.deleted !== first.flag.deleted,
  );
  if (!other) return first?.flag;
  throw new DefinitionError(
    `${first.name} and ${other.name} give ${entity.name} different softDelete options, so a relation cannot tell ` +
      'which of its rows are deleted. Give both the same option.',
  );
}
