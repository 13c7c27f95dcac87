import type { ExecutionOptions } from '../execution/execution-options.js';

/** Relations in TypeORM's object form. Start-up checks the names against the entity. */
export interface RelationNames {
  readonly [name: string]: RelationNames | boolean | undefined;
}

/** The options of `@Select`, `@Insert` and the other statement decorators. */
export interface StatementOptions extends ExecutionOptions {
  /** For a read whose rows are entities: the relations to load, as `{ artist: true, tracks: { genre: true } }`. */
  relations?: RelationNames;
  /** Names the positional arguments, for `:name`. */
  args?: readonly string[];
  /** Makes a write take a list of argument objects, and run them all or none. */
  batch?: boolean;
  /** For `@Call`: the `:names` that are OUT or INOUT parameters. */
  out?: readonly string[];
  /** `false` leaves the statement out of the start-up check. */
  verify?: boolean;
  /** Tells the start-up check that the statement is meant to reach every tenant's rows. */
  acrossTenants?: boolean;
  /** Argument lists for which the start-up check builds and prepares a SQL function's statement. */
  examples?: readonly (readonly unknown[])[];
}
