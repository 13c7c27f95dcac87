/** How a scroll asks a database for the rows after a position. */
export interface KeysetSyntax {
  /**
   * What makes the database start at the position in an index, where many rows tie on the first column.
   *
   * - `'or'`: one condition, which the optimizer splits into index ranges itself.
   * - `'union'`: one subquery for each range, all in one statement. It needs numbered placeholders.
   * - `'statements'`: one statement for each range, where a round trip costs nothing.
   */
  readonly seek: 'or' | 'union' | 'statements';
  /** Tests a column for NULL, where `is null` will not do. */
  isNull?(column: string): string;
  /** Rewrites a `select` so that its ORDER BY reads its text columns to their end, whatever the session's settings. */
  sortingText?(select: string): string;
}

export type Operator = '<' | '=' | '>';

/** A moment, in seconds since 1970. A cursor holds one where a local time could mean two moments. */
export class Instant {
  constructor(
    readonly seconds: string,
    /** The session's clocks go back at about this moment, so its local time occurs twice. */
    readonly isAmbiguous = false,
  ) {}
}

/** How a scroll sorts by a column, and finds its place in it again. Each `column` is SQL. */
export interface ColumnKeyset {
  /** What to sort by in the column's place, where its ORDER BY and its `>` would disagree. */
  readonly sortAs?: (column: string) => string;
  /** What to select for the cursor, where the column's own text depends on the session. */
  readonly selectAs?: (column: string) => string;
  /** Turns the selected cell, if it is not null, into the cursor's value. */
  readonly read?: (cell: never) => unknown;
  /** Compares with a cursor's value, where a bare parameter would compare inexactly. `bind` gives a placeholder. */
  readonly compare?: (column: string, operator: Operator, value: unknown, bind: (value: unknown) => string) => string;
  /** Present where the cursor's value is an `Instant`. */
  readonly instants?: {
    /** The seconds that the cursor holds. Where an instant is ambiguous, the column itself may sort otherwise. */
    secondsOf(column: string): string;
    /** The exact seconds, which only a query on the table itself can select. */
    select(column: string): string;
    /** The keyset for a statement that selects them as `name`. */
    selectedAs(name: string): ColumnKeyset;
  };
  /** What the ORDER BY alone has in the column's place. */
  readonly orderAs?: (column: string) => string;
  /** The column is text or bytes, of which the database may sort only the start. */
  readonly text?: boolean;
  /** Where `sortAs` keeps only the start of a value: the terms that tell all values apart, as a key needs. */
  readonly whole?: readonly ColumnKeyset[];
}
