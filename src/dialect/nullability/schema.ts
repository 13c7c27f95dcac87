import type { Node } from 'libpg-query';
import type { ValueType } from './value.js';

/** What a parameter takes. `other` takes any single value. */
export interface ParameterType {
  /** As the database spells it. */
  readonly name: string;
  readonly takes: 'integer' | 'number' | 'boolean' | 'temporal' | 'string' | 'json' | 'other';
  readonly array?: boolean;
  readonly labels?: readonly string[];
}

export interface TableColumn {
  readonly name: string;
  readonly notNull: boolean;
  readonly type?: ValueType;
  /** Every value of an enum. */
  readonly labels?: readonly string[];
  /** For a database that does not tell the types of parameters. */
  readonly accepts?: ParameterType;
  /** The database puts a value of its own in the place of a NULL, as in an auto-increment key. */
  readonly replacesNull?: boolean;
  readonly default?: Node;
  readonly generated?: Node;
  /** `*` leaves it out. */
  readonly hidden?: boolean;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  /** The `id` of the table that it refers to. */
  readonly table: string;
  readonly references: readonly string[];
}

/** A table or a view. */
export interface Table {
  readonly id: string;
  readonly name: string;
  readonly columns: readonly TableColumn[];
  readonly isView: boolean;
  /** A materialized view keeps rows whose foreign keys may have lost their targets since. */
  readonly isMaterialized?: boolean;
  /** A view's query, if it could be read. */
  readonly query?: Node;
  /** Only those that hold at every moment. */
  readonly foreignKeys?: readonly ForeignKey[];
  readonly checks?: readonly Node[];
  /** A policy may hide a row that a foreign key refers to. */
  readonly hidesRows?: boolean;
  /** A trigger or a rule may change or drop a row as it is written. */
  readonly hasTriggers: boolean;
}

/** What the catalog says of all the functions of one name. */
export interface Routine {
  readonly isAggregate: boolean;
  readonly returnsSet?: boolean;
  /** One of them is the app's own, so that no rule for a built-in function applies. */
  readonly isUserDefined: boolean;
  /** The columns that it gives in a FROM clause. Empty for a single value. */
  readonly columns?: readonly string[];
  /** For the only function of its name, if it is written in SQL. */
  readonly body?: { readonly query: Node; readonly argumentNames: readonly string[]; readonly isStrict: boolean };
}

/** The tables and functions that a statement names. */
export interface Schema {
  table(name: readonly string[]): Table | undefined;
  routine(name: readonly string[]): Routine | undefined;
}

/**
 * When a built-in function gives NULL.
 * - `never`; `strict`: exactly when an argument is; `total`: only when one is; `first`: only when the first is.
 * - `coalesce`: when all are. `partial`: for some arguments that are not NULL. `jsonPart`: that, and JSON's null too.
 * - `temporal`: as `strict` for dates, and for text that is no date. `numeric`: the same for numbers.
 * - `aggregate`: when no row has a value. `collect`: when there is no row.
 */
export type NullRule =
  | 'never'
  | 'strict'
  | 'total'
  | 'first'
  | 'coalesce'
  | 'partial'
  | 'jsonPart'
  | 'temporal'
  | 'numeric'
  | 'aggregate'
  | 'collect';

export interface FunctionRule {
  readonly nulls: NullRule;
  /** `argument` is the type of the first argument. */
  readonly type?: ValueType | 'argument';
}

/** What the walk must know of one database. */
export interface SqlRules {
  readonly family: 'postgres' | 'mysql' | 'sqlite';
  readonly functions: ReadonlyMap<string, FunctionRule>;
}

/** Each row is a rule, a result type, and the names of the functions that have them. */
export function functionRules(
  rows: readonly (readonly [NullRule, FunctionRule['type'], string])[],
): ReadonlyMap<string, FunctionRule> {
  return new Map(rows.flatMap(([nulls, type, names]) => names.split(/\s+/).map((name) => [name, { nulls, type }])));
}
