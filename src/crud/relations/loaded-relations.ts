import { isSameValue } from '../input/read-values.js';
import type { Key } from '../model/entity-table.js';
import type { RelationProperty } from '../model/property-tree.js';
import type { Relation } from '../typeorm.internals.js';

/** What `relations` put in one property of one entity. */
export interface LoadedRelation {
  readonly relation: Relation;
  /** The related entities as they were loaded, whatever has become of the property since. A to-one has one or none. */
  readonly entities: readonly object[];
  /** The primary key of each, as the database gave it. */
  keys(): Key[];
  /** For a to-one whose foreign key is spelled otherwise than its row's key: that key's values, as they were loaded. */
  readonly referenced?: readonly unknown[];
}

const byOwner = new WeakMap<object, LoadedRelation[]>();
const byList = new WeakMap<object, LoadedRelation>();

/**
 * What `relations` loaded for a relation of `owner`, if it did. `value` is what the property holds: a copy such as
 * `{ ...post }` is known by its list.
 *
 * Every list and every inverse one-to-one is recorded. A to-one that holds the foreign key is recorded only where the
 * property does not tell that key: a row filter hid the row, or the two keys are spelled differently.
 */
export function loadedRelation(owner: object, relation: Relation, value?: unknown): LoadedRelation | undefined {
  const isSame = (loaded: LoadedRelation | undefined): boolean =>
    loaded?.relation.propertyPath === relation.propertyPath;
  const ofList = Array.isArray(value) ? byList.get(value) : undefined;
  return byOwner.get(owner)?.find(isSame) ?? (isSame(ofList) ? ofList : undefined);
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
  const known = byOwner.get(owner);
  if (known) known.push(loaded);
  else byOwner.set(owner, [loaded]);
  if (Array.isArray(value)) byList.set(value, loaded);
}
