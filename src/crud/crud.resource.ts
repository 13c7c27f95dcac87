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
  /**
   * Gives the entity with this primary key, or `null`. A composite key is an object. The result has only the properties
   * in `select`.
   *
   * @example
   * ```ts
   * const track = await tracks.findById(1, { select: { id: true, name: true } });
   * ```
   * @throws InvalidArgumentError if `id` does not fit the primary key, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findById<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    id: EntityId,
    options: FindByIdOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked> | null>;
  /**
   * Gives the entity with this primary key, or `null`. A composite key is an object. It loads the `relations`, which
   * are not optional in the result's type.
   *
   * @example
   * ```ts
   * const album = await albums.findById(1, { relations: { tracks: true } });
   * ```
   * @throws InvalidArgumentError if `id` does not fit the primary key, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findById<Asked extends Relations<Entity>>(
    id: EntityId,
    options: FindByIdOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked> | null>;
  /**
   * Gives the entity with this primary key, or `null`. A composite key is an object.
   *
   * @example
   * ```ts
   * const track = await tracks.findById(1);
   * ```
   * @throws InvalidArgumentError if `id` does not fit the primary key, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findById(id: EntityId, options?: FindByIdOptions<Entity>): Promise<Entity | null>;
  /**
   * Gives the one entity that matches, or `null`. With `sort`, it gives the first of several. The result has only the
   * properties in `select`.
   *
   * @example
   * ```ts
   * const track = await tracks.findOne({ name: 'Dawn' }, { select: { id: true } });
   * ```
   * @throws TooManyRowsError if a second row matches, and there is no `sort`.
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findOne<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity>,
    options: FindOneOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked> | null>;
  /**
   * Gives the one entity that matches, or `null`. With `sort`, it gives the first of several. It loads the `relations`,
   * which are not optional in the result's type.
   *
   * @example
   * ```ts
   * const album = await albums.findOne({ title: 'Dawn' }, { relations: { artist: true } });
   * ```
   * @throws TooManyRowsError if a second row matches, and there is no `sort`.
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findOne<Asked extends Relations<Entity>>(
    where: Where<Entity>,
    options: FindOneOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked> | null>;
  // TypeScript calls a union of overloaded methods, as in `tracks[all ? 'find' : 'findOne'](where)`, only through a
  // signature whose parameters are subtypes of the other's. Naming the options of `find` makes this one.
  /**
   * Gives the one entity that matches, or `null`. With `sort`, it gives the first of several.
   *
   * @example
   * ```ts
   * const longest = await tracks.findOne({ albumId: 1 }, { sort: '-milliseconds' });
   * ```
   * @throws TooManyRowsError if a second row matches, and there is no `sort`.
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findOne(
    where: Where<Entity>,
    options?: FindOneOptions<Entity> & { limit?: never; offset?: never },
  ): Promise<Entity | null>;
  /**
   * Gives the one entity that matches, or `null`. With `sort`, it gives the first of several.
   *
   * @example
   * ```ts
   * const longest = await tracks.findOne({ albumId: 1 }, { sort: '-milliseconds' });
   * ```
   * @throws TooManyRowsError if a second row matches, and there is no `sort`.
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  findOne(where: Where<Entity>, options?: FindOneOptions<Entity>): Promise<Entity | null>;
  /**
   * Gives the entities that match, or all of them if there is no `where`. The result has only the properties in
   * `select`.
   *
   * @example
   * ```ts
   * const names = await tracks.find({ albumId: 1 }, { select: { id: true, name: true } });
   * ```
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  find<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    options: FindOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Selected<Entity, Chosen, Asked>[]>;
  /**
   * Gives the entities that match, or all of them if there is no `where`. It loads the `relations`, which are not
   * optional in the result's type.
   *
   * @example
   * ```ts
   * const found = await albums.find({ id: In([1, 2]) }, { relations: { artist: true, tracks: { genre: true } } });
   * ```
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  find<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    options: FindOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Loaded<Entity, Asked>[]>;
  /**
   * Gives the entities that match, or all of them if there is no `where`.
   *
   * @example
   * ```ts
   * await tracks.find({ albumId: 1, milliseconds: MoreThan(60_000) }, { sort: '-milliseconds', limit: 3 });
   * // select ... where album_id = $1 and milliseconds > $2 order by milliseconds desc, track_id limit $3
   * ```
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   * @throws TransactionError for the option `lock` outside a transaction.
   */
  find(where?: Where<Entity>, options?: FindOptions<Entity>): Promise<Entity[]>;
  /**
   * Gives one numbered page of the entities that match, with their total. The result has only the properties in
   * `select`.
   *
   * @example
   * ```ts
   * const page = await tracks.findPage({ genreId: 1 }, { page: 2 }, { select: { id: true, name: true } });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a sort that is not `sortable`.
   */
  findPage<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    request: PageRequest | undefined,
    options: PageOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Page<Selected<Entity, Chosen, Asked>>>;
  /**
   * Gives one numbered page of the entities that match, with their total. It loads the `relations`, which are not
   * optional in the result's type.
   *
   * @example
   * ```ts
   * const page = await albums.findPage({}, { page: 2 }, { relations: { artist: true } });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a sort that is not `sortable`.
   */
  findPage<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    request: PageRequest | undefined,
    options: PageOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Page<Loaded<Entity, Asked>>>;
  // As with `findOne`, this signature lets a union of `findPage` and `scroll` be called.
  /**
   * Gives one numbered page of the entities that match, with their total.
   *
   * @example
   * ```ts
   * const { items, total } = await tracks.findPage({ genreId: 1 }, { page: 2, size: 50, sort: 'name' });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a sort that is not `sortable`.
   */
  findPage(
    where?: Where<Entity>,
    request?: PageRequest & { after?: never },
    options?: PageOptions<Entity>,
  ): Promise<Page<Entity>>;
  /**
   * Gives one numbered page of the entities that match, with their total.
   *
   * @example
   * ```ts
   * const { items, total } = await tracks.findPage({ genreId: 1 }, { page: 2, size: 50, sort: 'name' });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a sort that is not `sortable`.
   */
  findPage(where?: Where<Entity>, request?: PageRequest, options?: PageOptions<Entity>): Promise<Page<Entity>>;
  /**
   * Gives the entities that follow the cursor `after`, and the cursor to go on from. The result has only the properties
   * in `select`.
   *
   * @example
   * ```ts
   * const { items, next } = await tracks.scroll({}, { size: 50 }, { select: { id: true, name: true } });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a cursor of another sort.
   */
  scroll<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    request: ScrollRequest | undefined,
    options: PageOptions<Entity> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): Promise<Scroll<Selected<Entity, Chosen, Asked>>>;
  /**
   * Gives the entities that follow the cursor `after`, and the cursor to go on from. It loads the `relations`, which
   * are not optional in the result's type.
   *
   * @example
   * ```ts
   * const { items, next } = await albums.scroll({}, { size: 50 }, { relations: { artist: true } });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a cursor of another sort.
   */
  scroll<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    request: ScrollRequest | undefined,
    options: PageOptions<Entity> & Loading<Entity, Asked>,
  ): Promise<Scroll<Loaded<Entity, Asked>>>;
  /**
   * Gives the entities that follow the cursor `after`, and the cursor to go on from.
   *
   * @example
   * ```ts
   * const first = await tracks.scroll({}, { sort: 'name' });
   * if (first.next) await tracks.scroll({}, { sort: 'name', after: first.next });
   * ```
   * @throws InvalidArgumentError if `where`, an option or the request is wrong, such as a cursor of another sort.
   */
  scroll(where?: Where<Entity>, request?: ScrollRequest, options?: PageOptions<Entity>): Promise<Scroll<Entity>>;
  /**
   * Gives the entities that match one at a time, without holding them all in memory. The result has only the properties
   * in `select`.
   *
   * @example
   * ```ts
   * for await (const track of tracks.stream({}, { select: { name: true } })) console.log(track.name);
   * ```
   * @throws InvalidArgumentError from the loop, if `where` or an option is wrong.
   */
  stream<Chosen extends Columns<Entity> = Whole, Asked extends Relations<Entity> = NoRelations>(
    where: Where<Entity> | undefined,
    options: Omit<FindOptions<Entity>, 'lock'> & Selecting<Entity, Chosen> & Partial<Loading<Entity, Asked>>,
  ): AsyncIterable<Selected<Entity, Chosen, Asked>>;
  /**
   * Gives the entities that match one at a time, without holding them all in memory. It loads the `relations`, which
   * are not optional in the result's type.
   *
   * @example
   * ```ts
   * for await (const album of albums.stream({}, { relations: { artist: true } })) console.log(album.artist.name);
   * ```
   * @throws InvalidArgumentError from the loop, if `where` or an option is wrong.
   */
  stream<Asked extends Relations<Entity>>(
    where: Where<Entity> | undefined,
    options: Omit<FindOptions<Entity>, 'lock'> & Loading<Entity, Asked>,
  ): AsyncIterable<Loaded<Entity, Asked>>;
  /**
   * Gives the entities that match one at a time, without holding them all in memory.
   *
   * @example
   * ```ts
   * for await (const track of tracks.stream({ genreId: 1 })) console.log(track.name);
   * ```
   * @throws InvalidArgumentError from the loop, if `where` or an option is wrong.
   */
  stream(where?: Where<Entity>, options?: Omit<FindOptions<Entity>, 'lock'>): AsyncIterable<Entity>;
  /**
   * Gives the number of rows that match, or of all rows if there is no `where`.
   *
   * @example
   * ```ts
   * const total = await tracks.count({ genreId: In([1, 2]) });
   * ```
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   */
  count(where?: Where<Entity>, options?: FilterOptions): Promise<number>;
  /**
   * Tells whether any row matches.
   *
   * @example
   * ```ts
   * const isTaken = await tracks.exists({ albumId: 1, name: 'Dawn' });
   * ```
   * @throws InvalidArgumentError if `where` has an undefined value or an unknown property, or an option is wrong.
   */
  exists(where: Where<Entity>, options?: FilterOptions): Promise<boolean>;

  /**
   * Stores a new entity, and gives it with its generated values. It also stores the new rows of relations that declare
   * a `cascade`, and links those of a many-to-many list.
   *
   * @example
   * ```ts
   * const { id } = await albums.insert({ title: 'Dawn', artist: { id: 1 } });
   * ```
   * @throws InvalidArgumentError for a property that the entity lacks, or a value that does not fit its column.
   * @throws DatabaseError if the database refuses a row, such as a `UniqueViolationError` for a key that is taken.
   */
  insert(entity: DeepPartial<Entity>): Promise<Entity>;
  /**
   * Stores any number of new entities, all or none, and gives the stored entities in the same order.
   *
   * @example
   * ```ts
   * const [dawn, dusk] = await albums.insertMany([{ title: 'Dawn' }, { title: 'Dusk' }]);
   * ```
   * @throws InvalidArgumentError for a property that the entity lacks, or a value that does not fit its column.
   * @throws DatabaseError if the database refuses a row, such as a `UniqueViolationError` for a key that is taken.
   */
  insertMany(entities: readonly DeepPartial<Entity>[]): Promise<Entity[]>;
  /**
   * Inserts each entity, or updates the row that has the same `conflictKeys`. Those are the properties of a unique key,
   * by default the primary key. It stores all or none, and gives the stored entities in the same order.
   *
   * @example
   * ```ts
   * await tracks.upsert([{ albumId: 1, name: 'Dawn', milliseconds: 215_000 }], ['albumId', 'name']);
   * ```
   * @throws InvalidArgumentError if an entity is wrong, or two have the same key.
   * @throws UniqueViolationError if a row collides on another unique key.
   * @throws OptimisticLockError if an entity gives a version, and its row is at another.
   */
  upsert(entities: readonly DeepPartial<Entity>[], conflictKeys?: readonly string[]): Promise<Entity[]>;
  /**
   * Changes the row that has the entity's primary key, and gives the stored entity. A property that is `undefined`
   * stays as it is, and `null` clears it. The option `relations` names the related rows to write too.
   *
   * @example
   * ```ts
   * const track = await tracks.update({ id: 1, name: 'Dawn' });
   * await albums.update({ id: 1, tracks: [{ id: 3 }] }, { relations: { tracks: 'add' } });
   * ```
   * @throws NotFoundError if there is no such row.
   * @throws OptimisticLockError if the row has changed since the given version was read.
   * @throws InvalidArgumentError for a property that the entity lacks, or a value that does not fit its column.
   */
  update(entity: DeepPartial<Entity>, options?: UpdateOptions<Entity>): Promise<Entity>;
  /**
   * Makes the same changes to every row that matches, and gives the number of rows matched.
   *
   * @example
   * ```ts
   * const matched = await tracks.updateWhere({ albumId: 1 }, { unitPrice: '0.49' });
   * ```
   * @throws InvalidArgumentError if `where` is empty, or has an undefined value or an unknown property.
   * @throws DatabaseError if the database refuses a row, such as a `UniqueViolationError` for a key that is taken.
   */
  updateWhere(where: Where<Entity>, changes: DeepPartial<Entity>, options?: ScopeOptions): Promise<number>;
  /**
   * Deletes the row with this primary key, and gives 1, or 0 if there is none. The delete is soft if the entity has a
   * delete date, or the resource has the option `softDelete`.
   *
   * @example
   * ```ts
   * const wasThere = (await tracks.deleteById(1)) === 1;
   * ```
   * @throws InvalidArgumentError if `id` does not fit the primary key.
   * @throws ForeignKeyViolationError if another row still refers to a row that is removed.
   */
  deleteById(id: EntityId, options?: DeleteOptions): Promise<number>;
  /**
   * Deletes every row that matches, and gives the number of rows matched. The delete is soft if the entity has a delete
   * date, or the resource has the option `softDelete`.
   *
   * @example
   * ```ts
   * const deleted = await tracks.deleteWhere({ albumId: 1 });
   * ```
   * @throws InvalidArgumentError if `where` is empty, or has an undefined value or an unknown property.
   * @throws ForeignKeyViolationError if another row still refers to a row that is removed.
   */
  deleteWhere(where: Where<Entity>, options?: DeleteOptions): Promise<number>;
  /**
   * Undoes the soft delete of the row with this primary key, and gives the number of rows restored.
   *
   * @example
   * ```ts
   * await tracks.restoreById(1);
   * ```
   * @throws DefinitionError if the entity has no delete date, and the resource no option `softDelete`.
   */
  restoreById(id: EntityId): Promise<number>;
}

/**
 * Extend it to give a resource the everyday reads and writes of its entity, such as `find`, `insert` and `update`.
 * Besides the errors that it lists, each member can reject with a `DatabaseError`, or a `TenantError` under tenancy.
 *
 * @example
 * ```ts
 * \@ArteryResource({ entity: Track })
 * class TrackResource extends CrudResource<Track> {}
 * ```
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
