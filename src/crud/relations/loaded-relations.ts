import type { EntityMetadata } from 'typeorm';
import { isSameValue } from '../input/read-values.js';
import type { RelationProperty } from '../model/property-tree.js';
import type { Relation } from '../typeorm.internals.js';

/** What `relations` put in one property of one entity. */
export interface LoadedRelation {
  readonly relation: Relation;
  /** The related entities as they were loaded, whatever has become of the property since. A to-one has one or none. */
  readonly entities: readonly object[];
  /** For a to-one whose foreign key is spelled otherwise than its row's key: that key's values, as they were loaded. */
  readonly referenced?: readonly unknown[];
  /** Where the relation cascades updates: `entities` made anew from their rows, to tell what has changed in them. */
  rebuilt(): object[];
}

/** Its constructor gives back its argument, so that a subclass adds its fields to that object. */
class Existing {
  constructor(object: object) {
    return object;
  }
}

/**
 * A WeakMap from an entity or a list to what was loaded into it, kept in a private field of the object itself. No other
 * code can see the field. The entries of a real WeakMap outlive the young generation, which made collecting garbage the
 * largest cost of a read.
 */
class Records extends Existing {
  readonly #loaded: LoadedRelation[];

  private constructor(object: object, loaded: LoadedRelation) {
    super(object);
    this.#loaded = [loaded];
  }

  static add(object: object, loaded: LoadedRelation): void {
    if (#loaded in object) object.#loaded.push(loaded);
    else new Records(object, loaded);
  }

  static find(object: object, { propertyPath }: Relation): LoadedRelation | undefined {
    return #loaded in object
      ? object.#loaded.find(({ relation }) => relation.propertyPath === propertyPath)
      : undefined;
  }
}

/**
 * What `relations` loaded for a relation of `owner`, if it did. `value` is what the property holds: a copy such as
 * `{ ...post }` is known by its list.
 *
 * Every list and every inverse one-to-one is recorded. A to-one that holds the foreign key is recorded only where the
 * property does not tell that key: a row filter hid the row, or the two keys are spelled differently.
 */
export function loadedRelation(owner: object, relation: Relation, value?: unknown): LoadedRelation | undefined {
  return Records.find(owner, relation) ?? (Array.isArray(value) ? Records.find(value, relation) : undefined);
}

/**
 * Whether a to-one is as it was loaded, and would change its foreign key if it were written: to NULL where a row filter
 * hid its row, or to another spelling.
 */
export function misstatesForeignKey(owner: object, { relation, links }: RelationProperty, value: unknown): boolean {
  const loaded = loadedRelation(owner, relation);
  if (!loaded || value !== (loaded.entities[0] ?? null)) return false;
  return (
    value === null ||
    links.every(({ referenced }, at) => isSameValue(referenced.getEntityValue(value), loaded.referenced?.[at]))
  );
}

export function recordLoaded(owner: object, value: unknown, loaded: LoadedRelation): void {
  Records.add(owner, loaded);
  if (Array.isArray(value)) Records.add(value, loaded);
}

const loadedTargets = new WeakSet<EntityMetadata>();

/** Notes that the app loads this relation, so a `null` for its entity may stand for a hidden row. */
export function recordRequested({ inverseEntityMetadata }: Relation): void {
  loadedTargets.add(inverseEntityMetadata);
}

/** Whether the app has loaded any relation that leads to the same entity as this one. */
export function isTargetLoaded({ inverseEntityMetadata }: Relation): boolean {
  return loadedTargets.has(inverseEntityMetadata);
}
