// This folder builds and reads SQL text, and talks to no database. The `sql` tag in this file makes fragments, which
// keep values apart from the text. lexer.ts splits a text into tokens, from which other files learn what a statement
// does and what surrounds each of its values.
import { isSet } from 'node:util/types';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { and, type Condition, DROPPED, or, where } from './conditions.js';
import { FragmentBuilder } from './fragment-builder.js';
import { fragmentOf, Sql } from './fragment.js';
import { join, set, values } from './lists.js';
import { tenant } from './tenant.js';
import { id, json, like, unsafe } from './terms.js';

/** The `sql` tag, with its helpers. */
export interface SqlTag {
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /**
   * Makes a fragment that is dropped when one of its values is `undefined`, and only then.
   *
   * @example
   * ```ts
   * sql`select * from track ${sql.where(sql.optional`genre_id = ${genreId}`)}`;
   * // select * from track where (genre_id = $1), or with no genre: select * from track
   * ```
   * @throws InvalidArgumentError if it is called as a function, and not as a template tag.
   */
  optional(strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /**
   * Makes a fragment that is dropped when one of its values is `undefined`, `null`, `''` or an empty list. `0` and
   * `false` stay.
   *
   * @example
   * ```ts
   * sql`select * from track ${sql.where(sql.nonEmpty`name = ${search}`)}`;
   * ```
   * @throws InvalidArgumentError if it is called as a function, and not as a template tag.
   */
  nonEmpty(strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /**
   * Makes a WHERE clause in which all the conditions must hold. It skips `false`, `null`, `undefined` and dropped
   * parts, and gives nothing if no part is left.
   *
   * @example
   * ```ts
   * sql`select * from track ${sql.where(sql`album_id = ${albumId}`, sql.optional`genre_id = ${genreId}`)}`;
   * // select * from track where (album_id = $1) and (genre_id = $2)
   * ```
   * @throws InvalidArgumentError for a part that is no fragment, such as the `0` or `''` that `value && ...` can give.
   */
  where(...conditions: Condition[]): Sql;
  /**
   * Joins conditions with AND. It skips the same parts as `sql.where`, and is dropped if no part is left.
   *
   * @example
   * ```ts
   * sql.and(sql`album_id = ${albumId}`, sql`unit_price > 0`); // ((album_id = $1) and (unit_price > 0))
   * ```
   * @throws InvalidArgumentError for a part that is no fragment, such as the `0` or `''` that `value && ...` can give.
   */
  and(...conditions: Condition[]): Sql;
  /**
   * Joins conditions with OR. It skips the same parts as `sql.where`, and is dropped if no part is left.
   *
   * @example
   * ```ts
   * sql.or(sql`name = ${name}`, sql`composer = ${name}`); // ((name = $1) or (composer = $2))
   * ```
   * @throws InvalidArgumentError for a part that is no fragment, such as the `0` or `''` that `value && ...` can give.
   */
  or(...conditions: Condition[]): Sql;
  /**
   * Makes a SET clause. `undefined` skips a column, and `null` clears it. The keys choose the columns, so do not pass a
   * whole request body.
   *
   * @example
   * ```ts
   * sql`update track ${sql.set({ name, genre_id: genreId })} where track_id = ${id}`;
   * // update track set "name" = $1, "genre_id" = $2 where track_id = $3
   * ```
   * @throws InvalidArgumentError if `changes` is not an object, or all its values are `undefined`.
   */
  set(changes: object): Sql;
  /**
   * Puts a separator between values and fragments, by default a comma.
   *
   * @example
   * ```ts
   * sql`select ${sql.join([sql.id('name'), sql.id('composer')])} from track`;
   * // select "name", "composer" from track
   * ```
   * @throws InvalidArgumentError for a string separator other than a comma, a space, `and`, `or`, `union` or `union
   * all`. Write any other with the `sql` tag.
   */
  join(parts: readonly unknown[], separator?: Sql | string): Sql;
  /**
   * Makes a VALUES list from arrays. From objects, it makes the list of columns too.
   *
   * @example
   * ```ts
   * sql`insert into genre ${sql.values([{ name: 'Jazz' }, { name: 'Soul' }])}`;
   * // insert into genre ("name") values ($1), ($2)
   * ```
   * @throws InvalidArgumentError if there is no row, the rows differ in their columns, or a value is `undefined`.
   */
  values(rows: readonly (readonly unknown[] | object)[]): Sql;
  /**
   * Quotes the name of a table or a column, with a dot between its parts.
   *
   * @example
   * ```ts
   * sql`select * from ${sql.id('shop', 'track')}`; // select * from "shop"."track"
   * ```
   * @throws InvalidArgumentError if a part is empty, is not a string, or holds a NUL character.
   */
  id(...parts: string[]): Sql;
  /**
   * Binds the JSON text of a value.
   *
   * @example
   * ```ts
   * sql`update track set details = ${sql.json({ live: true })} where track_id = ${id}`;
   * ```
   * @throws InvalidArgumentError if the value cannot be written as JSON.
   */
  json(value: NonNullable<unknown> | null): Sql;
  /**
   * Binds the JSON text of a value. It gives `undefined` for `undefined`, which `sql.set` and `sql.optional` skip.
   *
   * @example
   * ```ts
   * const change = (details?: object) => sql.set({ name, details: sql.json(details) });
   * ```
   * @throws InvalidArgumentError if the value cannot be written as JSON.
   */
  json(value: unknown): Sql | undefined;
  /**
   * Binds a LIKE pattern that finds the text anywhere. A `%` or `_` in the text is no wildcard.
   *
   * @example
   * ```ts
   * sql`select * from track where name like ${sql.contains(name)}`;
   * ```
   * @throws InvalidArgumentError if `text` is not a string.
   */
  contains(text: string): Sql;
  /**
   * Binds a LIKE pattern that finds the text anywhere. A `%` or `_` in the text is no wildcard. It gives `undefined`
   * for `undefined`, so that `sql.optional` drops the condition.
   *
   * @example
   * ```ts
   * sql.where(sql.optional`name like ${sql.contains(search)}`);
   * ```
   * @throws InvalidArgumentError if `text` is neither a string nor `undefined`.
   */
  contains(text: string | undefined): Sql | undefined;
  /**
   * Binds a LIKE pattern that finds the text at the start. A `%` or `_` in the text is no wildcard.
   *
   * @example
   * ```ts
   * sql`select * from track where name like ${sql.startsWith(name)}`;
   * ```
   * @throws InvalidArgumentError if `text` is not a string.
   */
  startsWith(text: string): Sql;
  /**
   * Binds a LIKE pattern that finds the text at the start. A `%` or `_` in the text is no wildcard. It gives
   * `undefined` for `undefined`, so that `sql.optional` drops the condition.
   *
   * @example
   * ```ts
   * sql.where(sql.optional`name like ${sql.startsWith(search)}`);
   * ```
   * @throws InvalidArgumentError if `text` is neither a string nor `undefined`.
   */
  startsWith(text: string | undefined): Sql | undefined;
  /**
   * Binds a LIKE pattern that finds the text at the end. A `%` or `_` in the text is no wildcard.
   *
   * @example
   * ```ts
   * sql`select * from track where name like ${sql.endsWith(name)}`;
   * ```
   * @throws InvalidArgumentError if `text` is not a string.
   */
  endsWith(text: string): Sql;
  /**
   * Binds a LIKE pattern that finds the text at the end. A `%` or `_` in the text is no wildcard. It gives `undefined`
   * for `undefined`, so that `sql.optional` drops the condition.
   *
   * @example
   * ```ts
   * sql.where(sql.optional`name like ${sql.endsWith(search)}`);
   * ```
   * @throws InvalidArgumentError if `text` is neither a string nor `undefined`.
   */
  endsWith(text: string | undefined): Sql | undefined;
  /**
   * Binds the tenant that is current when the statement runs, as `:$tenant` does in a string.
   *
   * @example
   * ```ts
   * sql`select * from invoice where tenant_id = ${sql.tenant}`;
   * ```
   * @throws TenantError from the call that runs it, if there is no current tenant.
   */
  readonly tenant: Sql;
  /**
   * Pastes text into the statement. Never give it what a user typed.
   *
   * @example
   * ```ts
   * const direction = (isNewestFirst: boolean) => sql.unsafe(isNewestFirst ? 'desc' : 'asc');
   * ```
   * @throws InvalidArgumentError if `text` is not a string, or holds a NUL character.
   */
  unsafe(text: string): Sql;
}

function tag(strings: TemplateStringsArray, ...parts: unknown[]): Sql {
  // An array parsed from JSON has no `raw`.
  if (!Array.isArray(strings) || !Array.isArray(strings.raw) || strings.length !== parts.length + 1) {
    throw new InvalidArgumentError('sql is a template tag: write sql`select ...`, not sql(text).');
  }
  if ((strings as unknown[]).includes(undefined)) {
    throw new InvalidArgumentError('The SQL holds a backslash that is no JavaScript escape. Write it twice.');
  }
  if (!parts.some((part) => part === undefined || part instanceof Sql)) return fragmentOf(strings, parts);
  const builder = new FragmentBuilder().text(strings[0] as string);
  for (const [index, part] of parts.entries()) builder.add(part).text(strings[index + 1] as string);
  return builder.build();
}

function isEmpty(value: unknown): boolean {
  if (value instanceof Sql) return value.traits.dropped === true || value.traits.empty === true;
  if (Array.isArray(value)) return value.length === 0;
  return value === undefined || value === null || value === '' || (isSet(value) && value.size === 0);
}

/**
 * Makes a fragment: SQL text together with its values. A `${value}` is bound and never pasted, and a `${fragment}` is
 * put in its place.
 *
 * @example
 * ```ts
 * sql`select * from track ${sql.where(sql.optional`genre_id = ${genreId}`)}`;
 * // select * from track where (genre_id = $1)
 * ```
 * @throws InvalidArgumentError if it is called as a function, and not as a template tag.
 */
export const sql = Object.assign(tag, {
  optional: (strings: TemplateStringsArray, ...parts: unknown[]): Sql =>
    parts.includes(undefined) ? DROPPED : tag(strings, ...parts),
  nonEmpty: (strings: TemplateStringsArray, ...parts: unknown[]): Sql =>
    parts.some(isEmpty) ? DROPPED : tag(strings, ...parts),
  where,
  and,
  or,
  set,
  join,
  values,
  id,
  json,
  contains: like('contains', '%', '%'),
  startsWith: like('startsWith', '', '%'),
  endsWith: like('endsWith', '%', ''),
  tenant,
  unsafe,
}) as SqlTag;
