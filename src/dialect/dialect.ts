// This folder holds all that differs between databases. The rest of Artery sees only the Dialect interface below and
// its parts. postgres/, mysql/ and sqlite/ each implement it, and create-dialect.ts picks one for a DataSource.
import type { QueryRunner } from 'typeorm';
import type { JsonPlace } from '../sql/sql-functions.js';
import type { Syntax } from '../sql/syntax.js';
import type { Catalog } from './catalog.js';
import type { DriverConnection } from './driver-connection.js';
import type { Failure } from './failure.js';
import type { KeysetSyntax } from './keyset-syntax.js';
import type { TransactionControl } from './transaction-control.js';
import type { WriteSyntax } from './write-syntax.js';

export interface DialectFeatures {
  /** Hand-written writes may have a RETURNING clause. */
  readonly returning: boolean;
  /** Every caller shares one connection, so that transactions and statements take turns. */
  readonly singleConnection: boolean;
  /** A running statement can be stopped, which `timeoutMs` needs. */
  readonly cancel: boolean;
  /** The connection learns each parameter's type, and itself refuses an object where a scalar belongs. */
  readonly parameterTypes: boolean;
  /** A placeholder has a number, and may stand in a statement more than once. */
  readonly numberedPlaceholders: boolean;
  /** A locking clause must name its table where the statement has an outer join. */
  readonly lockOf?: boolean;
  /** NULL sorts after every value in ascending order. */
  readonly nullsSortHigh: boolean;
  /** A statement that gets a string where the database expects a number cannot stay prepared. */
  readonly prefersNumbers?: boolean;
}

/** All that differs between databases. One instance serves one DataSource of one app, and may keep bounded caches. */
export interface Dialect {
  /** As users know it, for messages: `'PostgreSQL'`. */
  readonly name: string;
  readonly syntax: Syntax;
  readonly features: DialectFeatures;
  readonly maxParameters: number;
  /** The length at which the database cuts a name without saying so, if it does. */
  readonly maxNameBytes?: number;
  /** Put after a subquery that has no LIMIT, so that the database keeps its ORDER BY. May be empty. */
  readonly keepOrder: string;
  /** Numbers the rows of a subquery in the order that they come in. */
  readonly rowNumber: string;
  /** Absent where a scroll seeks with a union, and needs no SQL of the database's own. */
  readonly keyset?: KeysetSyntax;
  readonly transactions: TransactionControl;
  readonly writes: WriteSyntax;
  readonly catalog: Catalog;

  quoteName(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  /** What stands for `[not] in (:list)`, for any number of scalars. `bind` takes a value and gives its placeholder. */
  inList(values: readonly unknown[], negated: boolean, bind: (value: unknown) => string): string;
  /** A subquery for `(a, b) in (...)` that binds any number of rows as one value. */
  packRows?(rows: readonly (readonly unknown[])[], bind: (value: unknown) => string): string;
  /** What stands for a boolean, array or object where JSON is meant. Absent where a parameter's type tells that. */
  json?(value: boolean | object, place: JsonPlace, bind: (value: unknown) => string): string;
  /** What follows a LIKE pattern so that a backslash escapes its wildcards. May be empty. */
  readonly likeEscape: string;

  /** The connection of a runner. `client` is what the runner's `connect()` gave. Called for every lease: keep it cheap. */
  connectionOf(client: unknown, runner: QueryRunner): DriverConnection;
  /**
   * The columns, in lower case, of each unique key of `table` that holds no NULL. `table` is SQL. Present where the
   * database sorts by every term of an ORDER BY, although its first terms are unique and an index gives their order.
   */
  uniqueKeys?(connection: DriverConnection, table: string, inTransaction: boolean): Promise<string[][]>;
  /** Reads a driver's error, or gives `undefined` for an error that is not the driver's. */
  readFailure(error: unknown): Failure | undefined;
  /** Throws a `DefinitionError` if the installed driver cannot pipeline. Absent where the database cannot. */
  assertPipelining?(): void;
}
