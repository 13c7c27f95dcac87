import type { ConnectionProvider } from '../../connection/connection-provider.js';
import type { ResultColumn } from '../../dialect/driver-connection.js';
import { DefinitionError } from '../../errors/usage.errors.js';
import { LONGEST_CACHED_TEXT, type Rendered } from '../../execution/renderer.js';
import { describe } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { listOf } from '../../mapping/property-path.js';
import type { ResultPlan } from '../../mapping/result-plan.js';
import type { StatementTraits } from '../../sql/statement-traits.js';
import type { SortTerm } from './request.js';

/** A term of an ORDER BY. */
export interface OrderTerm extends SortTerm {
  readonly cell: number;
  readonly column: ResultColumn;
}

/** A statement that runs as a subquery, perhaps twice, must do nothing but read. */
export function assertWrappable({ writes, locks }: StatementTraits, action: string): void {
  if (!writes && !locks) return;
  throw new DefinitionError(`Cannot ${action} a statement that writes or locks. Use @Select, with a limit of its own.`);
}

/** What a statement selects, known before it runs, so that SQL can be written around it. */
export class Layout {
  constructor(
    readonly resolved: ResolvedStatement,
    readonly plan: ResultPlan,
  ) {}

  /** Asks the database once a statement. */
  static of(resolved: ResolvedStatement, sent: Rendered, provider?: ConnectionProvider): Layout | Promise<Layout> {
    const known = resolved.described.get(sent.text);
    if (known) return new Layout(resolved, resolved.mapper.planOf(known));
    return describe(resolved, sent, provider).then((columns) => {
      const layout = new Layout(resolved, resolved.mapper.planOf(columns));
      if (sent.text.length <= LONGEST_CACHED_TEXT) resolved.described.set(sent.text, columns);
      return layout;
    });
  }

  /** Throws what every request with a wrong `sortable` or `key` would. */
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
   * The sort, then what breaks its ties: the key, and unless that tells all rows apart, the sortable columns and all others
   * that have an order. A join repeats an entity's primary key, so only a key that was declared is taken on trust.
   */
  pageOrder(sort: readonly SortTerm[], combines = false): OrderTerm[] {
    const { key, keys, columns, hasLists, isEntityAlone } = this.plan;
    const { sortable = [], key: declared } = this.resolved.options;
    if (key && (hasLists || declared !== undefined || (isEntityAlone && !combines))) return this.order(sort, key);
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
    const cell = keys.cells.get(property);
    if (cell === undefined) throw new DefinitionError(keys.missing('sortable', [property])!);
    if (listOf(property) !== '') {
      throw new DefinitionError(
        `${property} is in a nested list, so a row has many. Take it out of the option sortable.`,
      );
    }
    return { property, descending, cell, column: columns[cell] };
  }
}
