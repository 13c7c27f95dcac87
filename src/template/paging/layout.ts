import { createHash } from 'node:crypto';
import type { ConnectionProvider } from '../../connection/connection-provider.js';
import type { DriverResult, ResultColumn } from '../../dialect/driver-connection.js';
import { ConnectionError, DatabaseError, QueryTimeoutError } from '../../errors/database.errors.js';
import { DefinitionError, MappingError } from '../../errors/usage.errors.js';
import { LONGEST_CACHED_TEXT, type Rendered } from '../../execution/renderer.js';
import { describe, type Reader, send } from '../../execution/send.js';
import type { DescribedStatement, ResolvedStatement } from '../../execution/statement-resolver.js';
import { listOf } from '../../mapping/property-path.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import { HIDDEN } from '../../mapping/shape.js';
import { type QueryClauses, readClauses } from '../../sql/query-clauses.js';
import type { StatementTraits } from '../../sql/statement-traits.js';
import type { SortTerm } from './request.js';

/** A term of an ORDER BY. */
export interface OrderTerm extends SortTerm {
  readonly cell: number;
  readonly column: ResultColumn;
}

/** The name of a column that a statement selects only to be sorted by `property`, and that fills nothing. */
export function sortColumnOf(property: string): string {
  // A path may be longer than a name can be, and some databases ignore a name's case.
  return `${HIDDEN}by${createHash('sha1').update(property).digest('hex').slice(0, 16)}`;
}

/** A statement that runs as a subquery, perhaps twice, must do nothing but read. */
export function assertWrappable({ writes, locks }: StatementTraits, action: string): void {
  if (!writes && !locks) return;
  throw new DefinitionError(`Cannot ${action} a statement that writes or locks. Use @Select, with a limit of its own.`);
}

/** Runs `read`, and once more if it failed because a migration has changed the statement's columns since an earlier call. */
export async function retryAfterMigration<Result>(
  resolved: ResolvedStatement,
  statement: Rendered,
  read: () => Promise<Result>,
): Promise<Result> {
  const known = resolved.described.get(statement.text);
  try {
    return await read();
  } catch (error) {
    if (!known || !mayComeFromMigration(error)) throw error;
    const current = await describeAndKeep(resolved, statement).catch(() => known);
    if (current.columns === known.columns) throw error;
    return await read();
  }
}

function mayComeFromMigration(error: unknown): boolean {
  if (error instanceof ConnectionError || error instanceof QueryTimeoutError) return false;
  return error instanceof DatabaseError || error instanceof DefinitionError || error instanceof MappingError;
}

async function describeAndKeep(
  resolved: ResolvedStatement,
  statement: Rendered,
  provider?: ConnectionProvider,
): Promise<DescribedStatement> {
  const columns = await describe(resolved, statement, provider);
  const known = resolved.described.get(statement.text);
  if (known?.columns === columns) return known;
  const described = { columns, results: new WeakSet() };
  if (statement.text.length <= LONGEST_CACHED_TEXT) resolved.described.set(statement.text, described);
  return described;
}

/** What a statement selects, known before it runs, so that SQL can be written around it. */
export class Layout {
  /** @param cachedFor The statement, if an earlier call described it, so that its columns may have changed. */
  constructor(
    readonly resolved: ResolvedStatement,
    readonly plan: ResultPlan,
    readonly described: DescribedStatement = { columns: plan.columns, results: new WeakSet() },
    private readonly cachedFor?: Rendered,
  ) {}

  /** Asks the database only at a statement's first call. */
  static of(resolved: ResolvedStatement, sent: Rendered, provider?: ConnectionProvider): Layout | Promise<Layout> {
    const known = resolved.described.get(sent.text);
    if (known) return new Layout(resolved, resolved.mapper.planOf(known.columns), known, sent);
    return Layout.describe(resolved, sent, provider);
  }

  static async describe(resolved: ResolvedStatement, sent: Rendered, provider?: ConnectionProvider): Promise<Layout> {
    const described = await describeAndKeep(resolved, sent, provider);
    return new Layout(resolved, resolved.mapper.planOf(described.columns), described);
  }

  get isCached(): boolean {
    return this.cachedFor !== undefined;
  }

  clausesOf({ text }: Rendered): QueryClauses {
    return (this.described.clauses ??= readClauses(text, this.resolved.database.dialect.syntax));
  }

  /** Sends SQL that was written for this layout, and refuses its rows if the layout turns out to be stale. */
  async send<Row>(sent: Rendered, reader: Reader<Row>): Promise<DriverResult<Row>> {
    const { resolved, described, cachedFor } = this;
    let columns = described.columns;
    const result = await send(resolved, sent, (received) => reader((columns = received)));
    if (described.results.has(columns)) return result;
    if (cachedFor && (await describeAndKeep(resolved, cachedFor)).columns !== described.columns) {
      throw new MappingError("The statement's columns changed while it was read. Call it again.");
    }
    described.results.add(columns);
    return result;
  }

  /** Whether the key tells all rows apart. A join repeats an entity's primary key, so there it must be declared. */
  hasUniqueKey(combines: boolean): boolean {
    const { key, hasLists, isEntityAlone } = this.plan;
    return key !== undefined && (hasLists || this.resolved.options.key !== undefined || (isEntityAlone && !combines));
  }

  /** Checks the options `sortable` and `key` against the columns, so that a mistake shows before a request meets it. */
  assertDeclared(scrolls: boolean): void {
    const { sortable = [] } = this.resolved.options;
    const missing = this.plan.keys.missing('key') ?? this.plan.keys.missing('sortable', sortable);
    if (missing) throw new DefinitionError(missing);
    const terms = sortable.map((property) => ({ property, descending: false }));
    if (scrolls) this.scrollOrder(terms);
    else this.pageOrder(terms);
  }

  key(): OrderTerm[] {
    return (this.plan.key ?? []).map((property) => this.term({ property, descending: false }));
  }

  /**
   * Gives a page's full order: the sort, then the key. If the key is not unique, the sortable columns and then all
   * others follow.
   */
  pageOrder(sort: readonly SortTerm[], combines = false): OrderTerm[] {
    const { key, keys, columns } = this.plan;
    const { sortable = [] } = this.resolved.options;
    if (this.hasUniqueKey(combines)) return this.order(sort, key!);
    return this.order(sort, [
      ...(key ?? []),
      ...sortable.filter((property) => keys.cells.has(property)),
      ...[...keys.cells].filter(([, cell]) => !columns[cell].unordered).map(([property]) => property),
    ]);
  }

  scrollOrder(sort: readonly SortTerm[]): OrderTerm[] {
    if (this.plan.key) return this.order(sort, this.plan.key);
    throw new DefinitionError(
      this.plan.keys.missing('key') ??
        "A scroll needs a key. Select the entity's primary key, or name what identifies a row in the option key.",
    );
  }

  private order(sort: readonly SortTerm[], ties: readonly string[]): OrderTerm[] {
    const rest = [...new Set(ties)].filter((property) => !sort.some((term) => term.property === property));
    return [...sort, ...rest.map((property) => ({ property, descending: false }))].map((term) => this.term(term));
  }

  private term({ property, descending }: SortTerm): OrderTerm {
    const { keys, columns } = this.plan;
    const cell = keys.cells.get(property) ?? columns.findIndex(({ name }) => name === sortColumnOf(property));
    if (cell < 0) throw new DefinitionError(keys.missing('sortable', [property])!);
    if (listOf(property) !== '') {
      throw new DefinitionError(
        `${property} is in a nested list, so a row has many. Take it out of the option sortable.`,
      );
    }
    return { property, descending, cell, column: columns[cell] };
  }
}
