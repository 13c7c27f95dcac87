import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import { describeValue } from '../../../sql/describe-value.js';
import { toJson } from '../../../sql/to-json.js';
import { isScalar } from '../../../sql/value-kind.js';
import { type PgModule, valueEncoderOf } from './postgres.internals.js';
import type { PreparedStatements } from './postgres.statements.js';

export interface ParameterType {
  readonly name: string;
  readonly array: boolean;
  /** It, or its element, is json or jsonb. */
  readonly json: boolean;
}

/** The parameters of one statement, as the server last described them. */
export interface ParameterTypes {
  readonly oids: readonly number[];
  readonly types: readonly ParameterType[];
  /** The indexes of those that the text itself makes an array, or casts, so that no migration changes their encoding. */
  readonly fixed: ReadonlySet<number>;
}

export interface TypeSource {
  lookUp(text: string, values: readonly unknown[]): Promise<(readonly unknown[])[]>;
}

const MAX_STATEMENTS = 1000;
const MAX_CACHED_TEXT = 20_000;

const ESCAPED = /["\\]/;
const FIXED_PARAMETER = /\$(\d+)(?=\s*::)|\b(?:any|all|some|cast)\s*\(\s*\$(\d+)(?=\s*(?:\)|as\b))/gi;

const json = (name: string, array: boolean): ParameterType => ({ name, array, json: true });
const BUILT_IN_TYPES: [number, ParameterType][] = [
  [114, json('json', false)],
  [3802, json('jsonb', false)],
  [199, json('json[]', true)],
  [3807, json('jsonb[]', true)],
];

// Follows domains to their base type, and an array to its element.
const TYPE_LOOKUP = `
  with recursive chain(root, oid, is_array) as (
    select oid, oid, false from pg_catalog.pg_type where oid = any($1::oid[])
    union all
    select root, case when typtype = 'd' then typbasetype else typelem end, is_array or typtype <> 'd'
    from chain join pg_catalog.pg_type using (oid) where typtype = 'd' or typcategory = 'A'
  )
  select root, pg_catalog.format_type(root, null), bool_or(is_array), bool_or(oid in (114, 3802)) from chain group by root`;

/** Encodes values. pg sends an array as an array literal and an object as JSON, whatever the column: this does not. */
export class PostgresParameters {
  private readonly encodeValue: (value: unknown) => unknown;
  private readonly typesByText = new BoundedCache<string, ParameterTypes>(MAX_STATEMENTS);
  private readonly typesByOid = new BoundedCache<number, ParameterType>(MAX_STATEMENTS);
  /** The lists of `in (...)`, which are arrays whatever their element. */
  private readonly lists = new WeakSet<object>();

  constructor(pg: PgModule) {
    this.encodeValue = valueEncoderOf(pg);
    for (const [oid, type] of BUILT_IN_TYPES) this.typesByOid.set(oid, type);
  }

  encodeList(values: readonly unknown[]): readonly unknown[] {
    const list = [...values];
    this.lists.add(list);
    return list;
  }

  /**
   * Gives `undefined` when a value needs its parameter's type, which must first be `learnt`. `kept` is given for a
   * statement that may run prepared.
   */
  encode(
    text: string,
    values: readonly unknown[],
    learnt: ParameterTypes | undefined,
    kept: PreparedStatements | undefined,
  ): unknown[] | undefined {
    const encoded = new Array<unknown>(values.length);
    for (let index = 0; index < values.length; index++) {
      const value = values[index];
      if (typeof value === 'string') encoded[index] = value;
      else if (typeof value === 'number') encoded[index] = String(value);
      else if (isScalar(value) || encodesItself(value)) encoded[index] = this.encodeValue(value);
      else if (this.lists.has(value as object)) encoded[index] = this.encodeArray(value as unknown[]);
      else if (learnt) encoded[index] = this.encodeAs(learnt.types[index], value, index);
      else if ((encoded[index] = this.encodeFromMemory(text, value, index, kept)) === undefined) return undefined;
    }
    return encoded;
  }

  async learn(text: string, oids: readonly number[], source: TypeSource): Promise<ParameterTypes> {
    const known = new Map(oids.map((oid) => [oid, this.typesByOid.get(oid)]));
    const missing = [...known.keys()].filter((oid) => !known.get(oid));
    for (const [oid, name, array, isJson] of missing.length
      ? await source.lookUp(TYPE_LOOKUP, [`{${missing.join()}}`])
      : []) {
      const type = { name: name as string, array: array === 't', json: isJson === 't' };
      known.set(Number(oid), this.typesByOid.set(Number(oid), type));
    }
    const fixed = new Set([...text.matchAll(FIXED_PARAMETER)].map((match) => Number(match[1] ?? match[2]) - 1));
    const types = { oids, types: oids.map((oid) => known.get(oid)!), fixed };
    return text.length > MAX_CACHED_TEXT ? types : this.typesByText.set(text, types);
  }

  /** A migration may have changed the types of a statement that failed. */
  forget(text: string): void {
    this.typesByText.delete(text);
  }

  /**
   * A value is written one way for json, another for an array type, and is refused for text. A migration may turn one into
   * another, so a remembered type serves only if the text fixes it, or a guard will check it.
   */
  private encodeFromMemory(text: string, value: unknown, index: number, kept: PreparedStatements | undefined): unknown {
    const known = this.typesByText.get(text);
    if (!known) return undefined;
    if (!known.fixed.has(index)) {
      const statement = kept?.find(text);
      if (statement?.oids?.[index] !== known.oids[index] || !kept!.isGuarded(statement)) return undefined;
    }
    try {
      return this.encodeAs(known.types[index], value, index);
    } catch {
      // The type that refused the value may be from before a migration, so it is learnt again.
      return undefined;
    }
  }

  /** pg quotes and escapes each element by itself. Most arrays need no escaping, and one `join` writes them. */
  private encodeArray(items: readonly unknown[]): unknown {
    if (items.length > 0 && holdsOnly(items, isNumber)) return `{${items.join()}}`;
    if (items.length > 0 && holdsOnly(items, isPlainText)) return `{"${items.join('","')}"}`;
    return this.encodeValue(items);
  }

  private encodeAs(type: ParameterType, value: unknown, index: number): unknown {
    const subject = `The value for $${index + 1}`;
    if (type.json && !type.array) return toJson(value, subject);
    if (type.array && Array.isArray(value)) {
      if (type.json)
        return this.encodeValue(value.map((item) => (isScalar(item) ? (item as unknown) : toJson(item, subject))));
      if (holdsScalars(value)) return this.encodeArray(value);
      throw new InvalidArgumentError(`${subject} holds an object, but the statement takes ${type.name} there.`);
    }
    throw new InvalidArgumentError(
      `${subject} is ${describeValue(value)}, but the statement takes ${type.name} there. ` +
        `Pass ${type.array ? 'an array' : 'a single value'}; write in (...) for a list, or sql.json for JSON text.`,
    );
  }
}

function encodesItself(value: unknown): boolean {
  return typeof (value as { toPostgres?: unknown }).toPostgres === 'function';
}

/** Unlike `every`, it sees the holes of a sparse array. */
function holdsOnly(items: readonly unknown[], fits: (item: unknown) => boolean): boolean {
  for (let at = 0; at < items.length; at++) if (!fits(items[at])) return false;
  return true;
}

function isNumber(item: unknown): boolean {
  return typeof item === 'number';
}

function isPlainText(item: unknown): boolean {
  return typeof item === 'string' && !ESCAPED.test(item);
}

function holdsScalars(items: readonly unknown[]): boolean {
  return items.every((item) => isScalar(item) || (Array.isArray(item) ? holdsScalars(item) : encodesItself(item)));
}
