import type { Wrap } from './write-syntax.js';

/** A column as its table has it, whatever an entity says. */
export interface CatalogColumn {
  readonly name: string;
  /** In lower case, without a length. For a domain its base type, and for an array the type of its elements. */
  readonly type: string;
  readonly isNullable: boolean;
  readonly hasDefault: boolean;
  /** The database refuses any value for the column: it is computed, or `GENERATED ALWAYS AS IDENTITY`. */
  readonly generated?: 'expression' | 'identity';
  /** The columns that a computed column is computed from, where the database tells. */
  readonly dependsOn?: readonly string[];
  readonly isAutoIncrement?: boolean;
  /** `ON UPDATE CURRENT_TIMESTAMP`. */
  readonly isAutoUpdated?: boolean;
  /** The column keeps fractions of a millisecond, which a Date cannot hold. */
  readonly hasMicroseconds?: boolean;
  /** The SQL that gives the column's default, where the database has such SQL. */
  readonly defaultSql?: string;
  /** The SQL of its default, for a SELECT to evaluate where an INSERT would not return the value. */
  readonly nextValue?: string;
  /** If that default is a sequence, the SQL for the last number that this session took from it. */
  readonly lastValue?: string;
  /** Wraps a bound value in SQL that rounds or pads it as the column does when it stores it. */
  readonly asStored?: Wrap;
  /** The condition that a stored value reads as the given one, although it may hold more. It names `given` once. */
  readonly readsAs?: (stored: string, given: string) => string;
}

export interface UniqueIndex {
  readonly columns: readonly string[];
  /** The SQL of its parts that are no plain columns. */
  readonly expressions: readonly string[];
  /** The columns that those expressions read, where the database tells. */
  readonly dependsOn?: readonly string[];
  /** The condition of a partial index. */
  readonly condition?: string;
  readonly nullsNotDistinct?: boolean;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  /** The table that it refers to, and its schema where the database tells. */
  readonly table: string;
  readonly schema?: string;
  /** Empty for that table's primary key. */
  readonly referenced: readonly string[];
}

export type WriteKind = 'insert' | 'update';

export interface CatalogTable {
  /** Empty if there is no such table. */
  readonly columns: readonly CatalogColumn[];
  readonly uniqueIndexes: readonly UniqueIndex[];
  /** Absent where it takes `Catalog.foreignKeys` to know them. */
  readonly foreignKeys?: readonly ForeignKey[];
  /** Other tables inherit from it, and a trigger may send its rows there. */
  readonly hasChildren?: boolean;
  /** Some of those tables are no partitions, so that its unique indexes do not cover their rows. */
  readonly hasInheritors?: boolean;
  /** An INSERT cannot have a conflict clause: the table has rules, or is a view with `INSTEAD OF` triggers. */
  readonly refusesOnConflict?: boolean;
  /** The writes that a `DO INSTEAD` rule or the like replaces. They return no rows, and may count none. */
  readonly replacedWrites?: readonly WriteKind[];
  /**
   * A trigger runs before an insert, and may change the new row in a way that an update would not. It also runs for a
   * row that an upsert then updates.
   */
  readonly altersNewRows?: boolean;
  /** The writes before which a trigger runs. It may skip the row, or store it elsewhere. */
  readonly beforeTriggers: readonly WriteKind[];
  /** The writes after which a trigger runs. RETURNING does not show what it changes. */
  readonly afterTriggers: readonly WriteKind[];
}

/** Runs a query on the caller's connection, and gives the driver's cells by column name. */
export type CatalogQuery = (text: string, values: readonly unknown[]) => Promise<Record<string, unknown>[]>;

/** Tells what a table really is. `path` is the table's name, after its schema if it has one. */
export interface Catalog {
  describe(path: readonly string[], query: CatalogQuery): CatalogTable | Promise<CatalogTable>;
  /**
   * Reads the table's foreign keys. Present where that takes a statement of its own, which only an app with tenants
   * needs.
   */
  foreignKeys?(path: readonly string[], query: CatalogQuery): Promise<ForeignKey[]>;
  /**
   * A number that changes with every migration. Only a database in this process has it, and its `describe` gives no
   * promise.
   */
  schemaVersion?(path: readonly string[]): number;
}
