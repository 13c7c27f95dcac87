import type { ExecutionOptions } from '../execution/execution-options.js';

export interface StatementOptions extends ExecutionOptions {
  /** Names the positional arguments, for `:name`. */
  args?: readonly string[];
  /** Makes a write take a list of argument objects, and run them all or none. */
  batch?: boolean;
  /** For `@Call`: the `:names` that are OUT or INOUT parameters. */
  out?: readonly string[];
  /** `false` leaves the statement out of the start-up check. */
  verify?: boolean;
  /** Argument lists for which the start-up check builds and prepares a SQL function's statement. */
  examples?: readonly (readonly unknown[])[];
}
