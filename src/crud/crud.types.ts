import type { FindOptionsWhere } from 'typeorm';
import type { PropertyPath } from '../statement/resource-options.js';
import type { Sort } from '../template/paging/page.js';
import type { Columns } from './read/select.types.js';
import type { Relations } from './relations/relations.types.js';
import type { WrittenRelations } from './relations/write/write-request.js';

type Conditions<Entity> = { [Property in keyof Entity]?: FindOptionsWhere<Entity>[Property] | null };

/** TypeORM's `FindOptionsWhere`, in which `null` means IS NULL. An array matches any of its branches. */
export type Where<Entity> = Conditions<Entity> | readonly Conditions<Entity>[];

/** The value of a primary key. For a composite key, an object with each of its properties. */
export type EntityId = string | number | bigint | object;

/** The option that lets a read or an update reach soft-deleted rows. */
export interface ScopeOptions {
  /** Includes rows that are soft-deleted. */
  withDeleted?: boolean;
}

/* eslint-disable @typescript-eslint/no-explicit-any -- Without an entity, any property may be named. */

/** The options of every read that has a `where`. */
export interface FilterOptions extends ScopeOptions {
  /** Ignores an undefined property of the `where`, which is otherwise an error. Use it for a filter DTO. */
  skipUndefined?: boolean;
}

/** The options of every read that gives entities. */
export interface ReadOptions<Entity = any> extends ScopeOptions {
  /** The properties to read, beside the primary key: `{ name: true, address: { city: true } }`. */
  select?: Columns<Entity>;
  /** The relations to load: `{ artist: true, tracks: { genre: true } }`. */
  relations?: Relations<Entity>;
}

/** The options of `findById`. */
export interface FindByIdOptions<Entity = any> extends ReadOptions<Entity> {
  /** Locks the rows until the transaction ends: against other writers, and with `'update'` against other locks too. */
  lock?: 'update' | 'share';
}

/** The options of `findOne`. */
export interface FindOneOptions<Entity = any> extends FindByIdOptions<Entity>, FilterOptions {
  /** The order, as `'-milliseconds,name'` or a list of such terms. Ties break on the primary key. */
  sort?: Sort;
}

/** The options of `find`. `stream` takes them all but `lock`. */
export interface FindOptions<Entity = any> extends FindOneOptions<Entity> {
  /** How many rows to give at most. */
  limit?: number;
  /** How many rows to skip. */
  offset?: number;
}

/** The options of `findPage` and `scroll`. */
export interface PageOptions<Entity = any> extends ReadOptions<Entity>, FilterOptions {
  /** The properties that the request may sort by. Default: the resource's `sortable`. */
  sortable?: readonly PropertyPath<Entity>[];
}

/** The options of `update`. */
export interface UpdateOptions<Entity = any> extends ScopeOptions {
  /** The relations to write: `{ notes: true, tags: 'add' }`. With `true`, the list that is given becomes the whole list. */
  relations?: WrittenRelations<Entity>;
}

/** The options of `deleteById` and `deleteWhere`. */
export interface DeleteOptions {
  /** Removes the rows for good where a delete would be soft. It removes soft-deleted rows too. */
  hard?: boolean;
}
