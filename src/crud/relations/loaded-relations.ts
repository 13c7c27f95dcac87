import type { Key } from '../model/entity-table.js';
import type { Relation } from '../typeorm.internals.js';

/** What `relations` put in one property of one entity. */
export interface LoadedRelation {
  readonly relation: Relation;
  /** The related entities as they were loaded, whatever has become of the property since. A to-one has one or none. */
  readonly entities: readonly object[];
  /** The primary key of each, as the database gave it. */
  keys(): Key[];
}

const byOwner = new WeakMap<object, LoadedRelation[]>();
const byList = new WeakMap<object, LoadedRelation>();

/**
 * What `relations` loaded for a relation of `owner`, if it did. `value` is what the property holds: a copy such as
 * `{ ...post }` is known by its list.
 *
 * Every list and every inverse one-to-one is recorded. A to-one that holds the foreign key is recorded only where the
 * property does not tell that key: a row filter hid the row, or the two keys may be spelled differently.
 */
export function loadedRelation(owner: object, relation: Relation, value?: unknown): LoadedRelation | undefined {
  const isSame = (loaded: LoadedRelation | undefined): boolean =>
    loaded?.relation.propertyPath === relation.propertyPath;
  const ofList = Array.isArray(value) ? byList.get(value) : undefined;
  return byOwner.get(owner)?.find(isSame) ?? (isSame(ofList) ? ofList : undefined);
}

export function recordLoaded(owner: object, value: unknown, loaded: LoadedRelation): void {
  const known = byOwner.get(owner);
  if (known) known.push(loaded);
  else byOwner.set(owner, [loaded]);
  if (Array.isArray(value)) byList.set(value, loaded);
}
