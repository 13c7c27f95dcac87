import type { DeepPartial } from 'typeorm';
import { Statement } from '../statement/statement-member.js';
import type { Page, PageRequest, Scroll, ScrollRequest } from '../template/paging/page.js';
import type {
  DeleteOptions,
  EntityId,
  FilterOptions,
  FindByIdOptions,
  FindOneOptions,
  FindOptions,
  PageOptions,
  ScopeOptions,
  UpdateOptions,
  Where,
} from './crud.types.js';
import { deleteById, deleteWhere, restoreById } from './members/delete.members.js';
import { insert, insertMany, upsert } from './members/insert.members.js';
import { findPage, scroll } from './members/page.members.js';
import { count, exists, find, findById, findOne, stream } from './members/read.members.js';
import { keyed, writing } from './members/refuse-view.js';
import { update, updateWhere } from './members/update.members.js';
import type { Columns, NoRelations, Selected, Selecting, Whole } from './read/select.types.js';
import type { Loaded, Loading, Relations } from './relations/relations.types.js';

/* eslint-disable @typescript-eslint/no-unsafe-declaration-merging --
   The members must be methods for `super` to reach them, and have no body: the loop below puts each on the prototype. */

export interface CrudResource<Entity extends object> {
  /** With `select`, the result has only the properties that were asked for. */
  findById<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    id: EntityId,
    options: FindByIdOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked> | null>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  findById<Asked extends Relations<Entity>>(
    id: EntityId,
    options: FindByIdOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked> | null>;
  findById(id: EntityId, options?: FindByIdOptions<Entity>): Promise<Entity | null>;
  /** With `select`, the result has only the properties that were asked for. */
  findOne<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity>,
    options: FindOneOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked> | null>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  findOne<Asked extends Relations<Entity>>(
    where: Where<Entity>,
    options: FindOneOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked> | null>;
  /** The one row that matches, or `null`. A second row is a `TooManyRowsError`, unless `sort` says which is first. */
  findOne(where: Where<Entity>, options?: FindOneOptions<Entity>): Promise<Entity | null>;
  /** With `select`, the result has only the properties that were asked for. */
  find<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    options: FindOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked>[]>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  find<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    options: FindOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked>[]>;
  /**
   * @example
   * tracks.find({ albumId: 1, milliseconds: MoreThan(60_000) }, { sort: '-milliseconds', limit: 3 });
   * // select ... where album_id = $1 and milliseconds > $2 order by milliseconds desc, track_id limit $3
   */
  find(where?: Where<Entity>, options?: FindOptions<Entity>): Promise<Entity[]>;
  /** With `select`, the result has only the properties that were asked for. */
  findPage<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    request: PageRequest | undefined,
    options: PageOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Page<Selected<Entity, Chosen, Asked>>>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  findPage<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    request: PageRequest | undefined,
    options: PageOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Page<Loaded<Entity, Asked>>>;
  findPage(where?: Where<Entity>, request?: PageRequest, options?: PageOptions<Entity>): Promise<Page<Entity>>;
  /** With `select`, the result has only the properties that were asked for. */
  scroll<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    request: ScrollRequest | undefined,
    options: PageOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Scroll<Selected<Entity, Chosen, Asked>>>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  scroll<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    request: ScrollRequest | undefined,
    options: PageOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Scroll<Loaded<Entity, Asked>>>;
  scroll(where?: Where<Entity>, request?: ScrollRequest, options?: PageOptions<Entity>): Promise<Scroll<Entity>>;
  /** With `select`, the result has only the properties that were asked for. */
  stream<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    options: Omit<FindOptions<Entity>, 'lock'> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): AsyncIterable<Selected<Entity, Chosen, Asked>>;
  /** The same as the next, with a result in which the relations that were asked for are not optional. */
  stream<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    options: Omit<FindOptions<Entity>, 'lock'> & Loading<Entity, Asked>,
  ): AsyncIterable<Loaded<Entity, Asked>>;
  stream(where?: Where<Entity>, options?: Omit<FindOptions<Entity>, 'lock'>): AsyncIterable<Entity>;
  count(where?: Where<Entity>, options?: FilterOptions): Promise<number>;
  exists(where: Where<Entity>, options?: FilterOptions): Promise<boolean>;

  /**
   * Gives the stored entity, with its generated values. It also stores the new rows of relations that declare a
   * `cascade`, and links those of a many-to-many list.
   *
   * @example
   * posts.insert({ title, notes: [{ text }], tags: [{ id: 1 }] });
   */
  insert(entity: DeepPartial<Entity>): Promise<Entity>;
  /** Stores any number of entities, all or none, and gives them in order. */
  insertMany(entities: readonly DeepPartial<Entity>[]): Promise<Entity[]>;
  /** Inserts each entity, or updates the row that has its `conflictKeys`: by default, its primary key. */
  upsert(entities: readonly DeepPartial<Entity>[], conflictKeys?: readonly string[]): Promise<Entity[]>;
  /**
   * Sets the properties that are not `undefined` on the row with the entity's key, and gives the stored entity.
   * Rejects with a `NotFoundError` if there is none, and an `OptimisticLockError` if its version is another.
   *
   * @example
   * posts.update({ id, tags: [{ id: 3 }] }, { relations: { tags: 'add' } });
   */
  update(entity: DeepPartial<Entity>, options?: UpdateOptions<Entity>): Promise<Entity>;
  /** Gives the number of rows matched. An empty `where` is refused. */
  updateWhere(where: Where<Entity>, changes: DeepPartial<Entity>, options?: ScopeOptions): Promise<number>;
  /** Gives the number of rows matched. The delete is soft if the entity has a delete date, or the resource `softDelete`. */
  deleteById(id: EntityId, options?: DeleteOptions): Promise<number>;
  /** Gives the number of rows matched. An empty `where` is refused. */
  deleteWhere(where: Where<Entity>, options?: DeleteOptions): Promise<number>;
  /** Undoes a soft delete, and gives the number of rows restored. */
  restoreById(id: EntityId): Promise<number>;
}

/**
 * Gives a resource the everyday statements of its entity.
 *
 * @example
 * @ArteryResource({ entity: Track })
 * export class TrackResource extends CrudResource<Track> {}
 */
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- The interface of the same name uses it.
export abstract class CrudResource<Entity extends object> {}

const MEMBERS = {
  findById: keyed(findById),
  findOne,
  find,
  findPage,
  scroll: keyed(scroll),
  stream,
  count,
  exists,
  insert: writing(insert),
  insertMany: writing(insertMany),
  upsert: writing(upsert),
  update: writing(update),
  updateWhere: writing(updateWhere),
  deleteById: writing(deleteById),
  deleteWhere: writing(deleteWhere),
  restoreById: writing(restoreById),
} satisfies Record<keyof CrudResource<object>, unknown>;

for (const [name, member] of Object.entries(MEMBERS)) Statement(member)(CrudResource.prototype, name);
