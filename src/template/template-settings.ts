import type { BigintMode } from '../mapping/bigint-mode.js';

/** The root options that decide how statements run. */
export interface TemplateSettings {
  /** One debug line a statement. Bound values are logged only with `{ values: true }`. */
  logging?: boolean | { values?: boolean };
  /** What a 64-bit integer becomes in a column that no entity declares. Default: `'number'`. */
  bigint?: BigintMode;
  /** The timeout of every statement that has none of its own. */
  timeoutMs?: number;
  /** Default: 1000. */
  maxPageSize?: number;
  /** Keeps statements prepared on the server. Default: true. */
  prepare?: boolean;
  /** Lets reads outside a transaction share pipelined connections. Default: false. */
  pipeline?: boolean;
}
