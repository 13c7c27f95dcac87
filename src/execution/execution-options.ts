import type { EntitySchema } from 'typeorm';
import { FLAG, NAMES, oneOf, ROW_CLASS, type Rules, TEXT, TIMEOUT } from '../errors/option-rules.js';
import type { BigintMode } from '../mapping/bigint-mode.js';
import type { RelatedRows } from '../mapping/related-rows.js';

/** What a row can be mapped to: an entity, any other class, or an `EntitySchema`. */
export type RowClass<Row = unknown> = (abstract new (...args: never[]) => Row) | EntitySchema<Row>;

/** The values of a write's `returning` option. */
export type Returning = 'rows' | 'one' | 'value' | 'key';

/** The options that decorators and templates share. */
export interface ExecutionOptions {
  /** What a row becomes: an entity, any other class, or `Object` for plain objects. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- EntitySchema is invariant in its entity.
  as?: RowClass<any>;
  /** The properties that identify a row, and the rows of its nested lists: `['id', 'tracks[].id']`. */
  key?: string | readonly string[];
  /** The properties that a page or scroll request may sort by. */
  sortable?: readonly string[];
  /** Makes a write give what its RETURNING clause selects, or an insert its generated `'key'`, and not the number of rows. */
  returning?: Returning;
  /** Lets an update or delete run although its `sql.where` came out empty. */
  allRows?: boolean;
  /** What a 64-bit integer becomes in a column that no entity declares. */
  bigint?: BigintMode;
  /** Cancels the statement on the server after this long. */
  timeoutMs?: number;
  /** Whether to keep the statement prepared on the server. `'always'` does so all through a PostgreSQL transaction too. */
  prepare?: boolean | 'always';
  /** Sends a read to a replica, unless it runs in a transaction. */
  replica?: boolean;
}

/** @internal */
export const RELATED = Symbol('related');

/** The options of a call of `QueryTemplate` or `UpdateTemplate`. */
export interface TemplateOptions extends ExecutionOptions {
  /** The DataSource to run on, by the name given to `TypeOrmModule`. */
  dataSource?: string;
  /** Names the statement in errors and logs. */
  statement?: string;
  /** @internal The order of a page whose request has no sort. */
  defaultSort?: readonly string[];
  /** @internal Leaves out the entity's after-load listeners and subscribers. */
  skipAfterLoad?: boolean;
  /** @internal Gets each flat row with the cells of its `artery$...` columns, which never become properties. */
  onRow?: (row: unknown, hidden: unknown[]) => void;
  /** @internal Loads the relations of the rows, before their after-load listeners run. */
  [RELATED]?: RelatedRows;
}

/** @internal */
export const BIGINT = oneOf('number', 'string', 'bigint');

/** @internal */
export const PREPARE: Rules[string] = ["true or false, or 'always'", (value) => FLAG[1](value) || value === 'always'];

/** @internal */
export const EXECUTION_RULES = {
  as: ROW_CLASS,
  key: ['a property path, or a list of them', (value) => TEXT[1](value) || NAMES[1](value)],
  sortable: NAMES,
  returning: oneOf('rows', 'one', 'value', 'key'),
  allRows: FLAG,
  bigint: BIGINT,
  timeoutMs: TIMEOUT,
  prepare: PREPARE,
  replica: FLAG,
} satisfies Rules;

/** The root options that decide how statements run. */
export interface TemplateSettings {
  /** Logs one debug line for each statement. Bound values are logged only with `{ values: true }`. */
  logging?:
    | boolean
    | {
        /** Logs the bound values too, which may hold personal data. */
        values?: boolean;
      };
  /** What a 64-bit integer becomes in a column that no entity declares. Default: `'number'`. */
  bigint?: BigintMode;
  /** The timeout of every statement that has none of its own. */
  timeoutMs?: number;
  /** The largest `size` that a page or scroll request may ask for. Default: 1000. */
  maxPageSize?: number;
  /** Keeps statements prepared on the server; `'always'` does so all through a PostgreSQL transaction too. Default: true. */
  prepare?: boolean | 'always';
  /** Lets reads outside a transaction share pipelined connections. Default: false. */
  pipeline?: boolean;
}
