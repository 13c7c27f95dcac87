import { isSet } from 'node:util/types';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { and, type Condition, DROPPED, or, where } from './conditions.js';
import { FragmentBuilder } from './fragment-builder.js';
import { fragmentOf, Sql } from './fragment.js';
import { join, set, values } from './lists.js';
import { tenant } from './tenant.js';
import { id, json, like, unsafe } from './terms.js';

interface PassesUndefined<Value> {
  (value: Value): Sql;
  (value: Value | undefined): Sql | undefined;
}

export interface SqlTag {
  (strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** A fragment that is dropped when one of its values is `undefined`, and only then. */
  optional(strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** Like `optional`, and dropped for `null`, `''` and an empty list too. `0` and `false` stay. */
  nonEmpty(strings: TemplateStringsArray, ...values: unknown[]): Sql;
  /** `where (a) and (b)`, or nothing. Skips `false`, `null`, `undefined` and dropped parts. */
  where(...conditions: Condition[]): Sql;
  /** `((a) and (b))`, dropped when no part is left. */
  and(...conditions: Condition[]): Sql;
  /** `((a) or (b))`, dropped when no part is left. */
  or(...conditions: Condition[]): Sql;
  /** `set "a" = $1, "b" = $2`. `undefined` skips a column, and `null` clears it. */
  set(changes: object): Sql;
  /** Values and fragments with a separator between them, by default a comma. */
  join(parts: readonly unknown[], separator?: Sql | string): Sql;
  /** Arrays give `values ($1, $2), ($3, $4)`. Objects give `("a", "b") values ($1, $2)`. */
  values(rows: readonly (readonly unknown[] | object)[]): Sql;
  /** A quoted name: `sql.id('shop', 'track')` gives `"shop"."track"`. */
  id(...parts: string[]): Sql;
  /** Binds the JSON text of a value. */
  json: PassesUndefined<NonNullable<unknown> | null> & ((value: unknown) => Sql | undefined);
  /** Binds `%text%` for LIKE, with the wildcards in the text escaped. */
  contains: PassesUndefined<string>;
  startsWith: PassesUndefined<string>;
  endsWith: PassesUndefined<string>;
  /**
   * Binds the tenant that is current when the statement runs, as `:$tenant` does in a string.
   *
   * @example
   * sql`select * from invoice where tenant_id = ${sql.tenant}`;
   * @throws TenantError from the call that runs it, if there is no current tenant.
   */
  readonly tenant: Sql;
  /** Pastes text into the statement. Never give it what a user typed. */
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
 * Makes a fragment. An interpolated value is bound, and an interpolated fragment nests.
 *
 * @example
 * sql`select * from track ${sql.where(sql.optional`genre_id = ${genreId}`)}`;
 * // select * from track where (genre_id = $1)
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
