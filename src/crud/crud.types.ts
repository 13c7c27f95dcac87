import type { FindOptionsWhere } from 'typeorm';
import type { Sort } from '../template/paging/page.js';
import type { Relations } from './relations/relations.types.js';

type Conditions<Entity> = { [Property in keyof Entity]?: FindOptionsWhere<Entity>[Property] | null };

/** TypeORM's `FindOptionsWhere`, in which `null` means IS NULL. An array matches any of its branches. */
export type Where<Entity> = Conditions<Entity> | readonly Conditions<Entity>[];

/** The value of a primary key. For a composite key, an object with each of its properties. */
export type EntityId = string | number | bigint | object;

export interface ScopeOptions {
  /** Includes rows that are soft-deleted. */
  withDeleted?: boolean;
}

/** The options of every read that gives entities. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Without an entity, any relation may be named.
export interface ReadOptions<Entity = any> extends ScopeOptions {
  /** The relations to load: `{ artist: true, tracks: { genre: true } }`. */
  relations?: Relations<Entity>;
}

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Without an entity, any relation may be named.
export interface FindOptions<Entity = any> extends ReadOptions<Entity> {
  /** `'-milliseconds,name'`, or a list of such terms. Ties break on the primary key. */
  sort?: Sort;
  limit?: number;
}

export interface DeleteOptions {
  /** Removes the rows, soft-deleted ones too, although the entity has a delete date. */
  hard?: boolean;
}
