import type { ColumnKeyset } from './keyset-syntax.js';

/** One row as it comes from the driver. A cell is `null`, or a value that has lost nothing and can be bound again. */
export type Cells = readonly unknown[];

export interface ResultColumn {
  readonly name: string;
  /** Turns a cell that is not null into what the driver would give TypeORM. Absent when the cell is just that. */
  readonly parse?: (cell: never) => unknown;
  /** The same for a column that no entity declares, where that differs: a date is `'YYYY-MM-DD'`. */
  readonly parsePlain?: (cell: never) => unknown;
  /**
   * The column may hold 64-bit integers. Where no entity declares it, a cell that is a string of digits or a bigint
   * follows the `bigint` option. `'bigint'` leaves strings alone, for a database whose columns have no fixed type.
   */
  readonly int64?: 'digits' | 'bigint';
  /** Absent where a scroll can sort by the column as it is, and bind its cell again. */
  readonly keyset?: ColumnKeyset;
  /** The database may be unable to sort by it. */
  readonly unordered?: boolean;
  /** A cell names an open cursor, as PostgreSQL's `refcursor` does. */
  readonly isCursor?: boolean;
}

/** A statement that is sent in front of another, in the same round trip. Its result is dropped. */
export interface LeadingStatement {
  readonly text: string;
  /** Scalars only. */
  readonly values?: readonly unknown[];
  /** It begins the transaction, and so comes first. */
  readonly begins?: boolean;
}

export interface DriverRequest<Row> {
  readonly text: string;
  /** Scalars, `null`, valid Dates, Buffers, and arrays or objects (JSON, or the database's own arrays). */
  readonly values: readonly unknown[];
  /**
   * Whether to keep the statement prepared on the server. `'always'` does so even where a statement that a migration
   * has made stale cannot be retried.
   */
  readonly prepare: boolean | 'always';
  readonly inTransaction: boolean;
  /**
   * Only for a connection that has `executeAll`. If one fails, the request fails with its error and does not run.
   * Outside a transaction they share one with the request, and may be sent more than once.
   */
  readonly before?: readonly LeadingStatement[];
  /**
   * A read that follows in the same round trip, in case the caller needs it. A connection may leave it out. If the
   * database refuses it, the request still succeeds and its transaction goes on.
   */
  readonly after?: { readonly text: string; readonly values: readonly unknown[] };
  /** Gets the outcome as soon as the database has it, ahead of the later requests of `executeAll`. In a transaction only. */
  readonly onOutcome?: (outcome: DriverOutcome) => void;
  /**
   * Called before the first row, and for an empty result too. Readers are cached by the identity of `columns`, so a
   * connection passes the same array for the same columns. What it or the reader throws must reject the call and leave the
   * connection usable.
   */
  reader(columns: readonly ResultColumn[]): (cells: Cells) => Row;
}

export interface DriverResult<Row> {
  readonly rows: Row[];
  /** The rows that a write matched. */
  readonly affected: number;
  /** The key that an insert generated, where the protocol tells it. 0 stands for none. */
  readonly insertId?: number | string;
  /** The result sets of a procedure after the first. */
  readonly laterSets?: readonly ResultSet[];
  /** The rows of the request's `after`, if that ran. */
  readonly afterRows?: Cells[];
}

export interface ResultSet {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly Cells[];
}

/** What came of one request of several: its result, its error, or `undefined` if another's failure kept it from running. */
export type DriverOutcome =
  | DriverResult<unknown>
  | { readonly error: unknown; /** A statement of its `before` failed. */ readonly isLeading: boolean }
  | undefined;

export interface DriverCursor<Row> {
  /** The next few rows; none at the end. */
  read(): Promise<Row[]>;
  /** How many result sets came after the one that is read. It is known once the rows have ended. */
  readonly droppedSets?: number;
  /** Frees the cursor, at any point and after a failure too. */
  close(): Promise<void>;
  /** Frees the cursor's memory without sending anything, for when its connection may not be used. */
  discard?(): void;
}

/** One connection, as Artery speaks to it. Methods reject with the driver's errors, or with an `ArteryError`. */
export interface DriverConnection {
  execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>>;
  /**
   * Runs one or more requests in order, in one round trip, up to the first that the database refuses. Outside a
   * transaction their writes are all or none. Never rejects. Absent where the protocol cannot do it.
   */
  executeAll?(requests: readonly DriverRequest<unknown>[]): Promise<DriverOutcome[]>;
  /**
   * Inside a transaction, and on a single connection, other statements may arrive between two reads, TypeORM's own
   * among them, and must neither wait nor fail.
   */
  openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>>;
  /** Has the database prepare the statement without running it, and gives its columns. */
  describe(text: string, before?: readonly LeadingStatement[]): Promise<readonly ResultColumn[]>;
  /** Makes the session fit to begin a transaction. Gives no promise if it is. */
  beforeBegin?(): Promise<void> | undefined;
  /** Asks the server to stop the running statement, without needing a pooled connection. Never rejects. */
  cancel(): Promise<void>;
  /** Closes a connection that cannot be trusted, so that its pool drops it and what runs on it rejects. */
  destroy(): void;
  /** Turns on or off sending statements without waiting for earlier answers. Only while nothing runs. */
  setPipelined?(pipelined: boolean): void;
  /** Whether the database is working on this request, and not on one that was sent before it. */
  isRunning?(request: DriverRequest<unknown>): boolean;
  /** The connection has turned out to be unfit for pipelining, and runs its statements one at a time. */
  readonly refusesPipelining?: boolean;
}
