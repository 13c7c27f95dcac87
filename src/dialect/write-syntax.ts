import { isDate } from 'node:util/types';
import type { EntityMetadata } from 'typeorm';

export type EntityColumn = EntityMetadata['columns'][number];

/** Takes SQL and gives SQL. */
export type Wrap = (expression: string) => string;

/** Writes the condition that finds each stored value which reads as a given cell, although it may hold more digits. */
export interface Alike {
  /** Whether `=` will not do for this cell. */
  applies(cell: unknown): boolean;
  /** `bind` takes a value and gives its placeholder. */
  condition(column: string, cell: unknown, bind: (value: unknown) => string): string;
}

/** What a column's type needs around it. Most need nothing. */
export interface ColumnSyntax {
  /** Wraps the column in a SELECT, so that it is read as TypeORM reads it. */
  readonly read?: Wrap;
  /** Wraps a bound value that is to be stored. */
  readonly write?: Wrap;
  /** Wraps both sides of an equality. */
  readonly compare?: Wrap;
  /** Set where `=` does not find just the rows whose column reads as a value. */
  readonly alike?: Alike;
  /** Around the column, to select a cell that `write` stores again unchanged, or NULL if there is none. Default: `read`. */
  readonly exact?: Wrap;
  /** `in (...)` would compare the column's values less exactly than `=` does. */
  readonly noList?: boolean;
  /** An array cannot carry the column's values, one element a row. */
  readonly noArrayOf?: boolean;
}

/** The find operators that have no standard SQL. */
export type SpecialOperator = 'ilike' | 'jsonContains' | 'arrayContains' | 'arrayContainedBy' | 'arrayOverlap';

/** Names are quoted. */
export interface Conflict {
  readonly table: string;
  /** The columns in which a stored row must equal the new one. */
  readonly keys: readonly string[];
  /** Every part of the unique index: the keys, computed columns, and expressions in brackets. */
  readonly parts: readonly string[];
  /** A column that may be set to itself. */
  readonly anchor: string;
  /** The condition of a partial unique index. */
  readonly indexCondition?: string;
  /** Each as `column = expression`. May be empty. */
  readonly assignments: readonly string[];
  /** What the stored row must satisfy. If it does not, no row comes back, or the error is `isRefusedConflict`. */
  readonly guard?: string;
}

/** How a database without RETURNING finds the rows that it has just numbered. */
export interface LastInsert {
  /**
   * SQL that resets the last generated key before the INSERT. Without it, a table that numbers its rows in some other
   * way would give the key of an earlier INSERT.
   */
  readonly forget: string;
  /** The condition for the rows of this connection's last INSERT, which ascend by `column` in the order given. */
  rows(column: string, count: number): string;
}

/** All that the statements of `CrudResource` need to know of a database. */
export interface WriteSyntax {
  /**
   * For a database that keeps the last generated key itself: the clause that an INSERT needs, and the query that reads
   * the key.
   */
  readonly insertId?: { readonly clause: string; readonly query: string };
  /** How a CALL gives its OUT parameters. Absent where there are no stored procedures. */
  readonly outParameters?: 'row' | 'variables';
  /** Absent where writes have a RETURNING clause. */
  readonly lastInsert?: LastInsert;
  /** The most rows in one INSERT. */
  readonly maxRows: number;
  /** A cell in VALUES may be `default`. */
  readonly defaultInValues: boolean;
  /** The most characters or bytes of values in one INSERT. */
  readonly maxPayload: number;
  /** What follows the table's name to insert a row of defaults. */
  readonly defaultRow: string;
  /** What follows a SELECT to lock its rows and read their latest state. May be empty. */
  readonly lockRows: string;
  /** The same, for a lock that other readers may hold too. */
  readonly shareRows: string;
  /** A column may be an array of its type. */
  readonly arrayColumns: boolean;
  /** A date may have a zero month or day. */
  readonly zeroDates?: boolean;
  /** A timestamp may have `ON UPDATE`, which holds only while the column is not assigned. */
  readonly autoUpdates?: boolean;
  /** A `bit` column is read as bytes, and compared as a number. */
  readonly bitsAreNumbers?: boolean;

  column(column: EntityColumn): ColumnSyntax;
  /** The time now, as an update date or delete date stores it. */
  now(column: EntityColumn): string;
  /** The text, with milliseconds, that the driver makes of a Date. Absent where TypeORM makes the text. */
  dateText?(date: Date): string;
  /** The condition, or `undefined` where the database has none. */
  operator(operator: SpecialOperator, column: string, value: string): string | undefined;
  /** A SELECT that gives, in order, the rows held by one bound array a column. `array` stands for each of them. */
  rowsOfArrays?(table: string, columns: readonly string[], array: string): string;
  /** In a conflict's assignment, the value that the INSERT brought for a column. */
  proposed(column: string): string;
  /** The clause that turns an INSERT into an upsert. */
  onConflict(conflict: Conflict): string;
  /** Whether a driver's code means that an upsert met a row which it must not update. */
  isRefusedConflict?(driverCode: string | undefined): boolean;
}

/** A Date stands for every stored time within its millisecond. `dateText` writes a Date with its milliseconds. */
export function withinMillisecond(dateText: (date: Date) => string): Alike {
  return {
    applies: isDate,
    condition: (column, date, bind) =>
      `${column} between ${bind(date)} and ${bind(dateText(date as Date).replace(/\.\d{3}/, '$&999'))}`,
  };
}
