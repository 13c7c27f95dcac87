import type { Dialect } from '../../dialect/dialect.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Rendered } from '../../execution/renderer.js';
import { HIDDEN } from '../../mapping/shape.js';
import type { QueryClauses } from '../../sql/query-clauses.js';
import type { Layout, OrderTerm } from './layout.js';

const PAGES_WRITTEN_OUT = 5;

export interface Window {
  readonly offset: number;
  readonly limit: number;
}

/** Writes a condition on the statement's columns. */
export type Condition = (wrapper: Wrapper) => string;

export interface Narrowing {
  readonly where?: Condition;
  /** Orders as a scroll does, and selects what its cursor needs too. */
  readonly casts?: boolean;
}

/** Writes one statement around another. The inner one's values come first. */
export class Wrapper {
  private readonly dialect: Dialect;
  private readonly clauses: QueryClauses;
  private values: unknown[];

  /** `added` goes at the end of the select list, of a statement that reads one table. */
  constructor(
    private readonly layout: Layout,
    private readonly inner: Rendered,
    added = '',
  ) {
    this.dialect = layout.resolved.database.dialect;
    const clauses = layout.clausesOf(inner);
    this.clauses = added === '' ? clauses : withSelected(clauses, added);
    this.values = [...inner.values];
  }

  bind(value: unknown): string {
    return this.dialect.placeholder(this.values.push(value));
  }

  column({ column }: OrderTerm, casts = false): string {
    const name = this.dialect.quoteName(column.name);
    return casts && column.keyset?.sortAs ? column.keyset.sortAs(name) : name;
  }

  count(): Rendered {
    const rows = `(${this.withoutOrder()}) artery_rows`;
    if (!this.layout.plan.hasLists) return this.finish(`select count(*) from ${rows}`);
    return this.finish(`select count(*) from (select distinct ${this.key()} from ${rows}) artery_parents`);
  }

  /** Flat rows in the statement's own order. `ties` follow it, where SQL lets them. */
  inOwnOrder(ties: readonly OrderTerm[], window: Window): Rendered {
    const { text, order, limited } = this.clauses;
    if (!order) return this.rows(ties, window);
    if (limited) return this.rows([], window);
    const names = order === 'own' ? ties.map(({ cell }) => `, ${cell + 1}`).join('') : '';
    return this.finish(`${text}${names} ${this.limit(window)}`);
  }

  rows(order: readonly OrderTerm[], window: Window, { where, casts }: Narrowing = {}): Rendered {
    const text = order.length > 0 ? this.withoutOrder() : this.clauses.text;
    const filter = where ? ` where ${where(this)}` : '';
    const sorted = order.length > 0 ? ` order by ${this.terms(order, casts)}` : '';
    const selected = `artery_rows.*${casts ? this.castColumns(order) : ''}`;
    return this.finishSorted(
      `select ${selected} from (${text}) artery_rows${filter}${sorted} ${this.limit(window)}`,
      order,
      casts,
    );
  }

  /** The first `limit` rows that meet any of `ranges`, which do not overlap. Each range reads an index by itself. */
  merged(order: readonly OrderTerm[], limit: number, ranges: readonly Condition[]): Rendered {
    const text = this.withoutOrder();
    const first = `order by ${this.terms(order, true)} limit ${limit}`;
    const parts = ranges.map((where) => `(select * from (${text}) artery_rows where ${where(this)} ${first})`);
    return this.finish(
      `select artery_rows.*${this.castColumns(order)} from (${parts.join(' union all ')}) artery_rows ${first}`,
    );
  }

  /** The joined rows of the parents in `window`, parent by parent. With no `order`, parents come as they first appear. */
  parents(order: readonly OrderTerm[], window?: Window, { where, casts }: Narrowing = {}): Rendered {
    const { text, limited } = this.clauses;
    const [position, first, rank] = ['position', 'first', 'rank'].map((name) => this.dialect.quoteName(HIDDEN + name));
    const ordered = limited ? text : text + this.dialect.keepOrder;
    let rows = `select artery_rows.*, ${this.dialect.rowNumber} as ${position} from (${ordered}) artery_rows`;
    if (where) rows += ` where ${where(this)}`;
    if (order.length === 0) {
      rows = `select artery_numbered.*, min(${position}) over (partition by ${this.key()}) as ${first} from (${rows}) artery_numbered`;
    }
    const ranking = `dense_rank() over (order by ${order.length > 0 ? this.terms(order, casts) : first})`;
    rows = `select artery_grouped.*, ${ranking} as ${rank} from (${rows}) artery_grouped`;
    const chosen = window
      ? ` where ${rank} between ${this.position(window.offset + 1)} and ${this.position(window.offset + window.limit)}`
      : '';
    const selected = `artery_ranked.*${casts ? this.castColumns(order) : ''}`;
    return this.finishSorted(
      `select ${selected} from (${rows}) artery_ranked${chosen} order by ${rank}, ${position}`,
      order,
      casts,
    );
  }

  /** Gives the inner statement without its ORDER BY. That drops the clause's values, so call it before any `bind`. */
  private withoutOrder(): string {
    const { text, unordered } = this.clauses;
    if (unordered) this.values = this.inner.values.slice(0, unordered.valueCount);
    return unordered?.text ?? text;
  }

  /** A row's position is a checked whole number, so it can be written out where no parameter is left for it. */
  private position(position: number): string {
    return this.values.length < this.dialect.maxParameters ? this.bind(position) : String(position);
  }

  private key(): string {
    return this.terms(this.layout.key());
  }

  private terms(order: readonly OrderTerm[], casts = false): string {
    const terms = order.map((term) => {
      const column = this.column(term, casts);
      return (term.column.keyset?.orderAs?.(column) ?? column) + (term.descending ? ' desc' : '');
    });
    return terms.join(', ');
  }

  private castColumns(order: readonly OrderTerm[]): string {
    const selected = order.map((term, index) => {
      const name = cursorColumn(term, index);
      if (name === term.column.name) return '';
      const sorted = this.column(term, true);
      return `, ${term.column.keyset?.selectAs?.(sorted) ?? sorted} as ${this.dialect.quoteName(name)}`;
    });
    return selected.join('');
  }

  private limit({ offset, limit }: Window): string {
    // The limit and the first offsets are written as text, since binding them makes PostgreSQL plan at every call. Both
    // are checked whole numbers. Later offsets are bound, or they would fill the cache of prepared statements.
    return `limit ${limit} offset ${offset < PAGES_WRITTEN_OUT * limit ? offset : this.position(offset)}`;
  }

  /** A page sorts a long value as the session does, since no setting would make the database read all of it. */
  private finishSorted(select: string, order: readonly OrderTerm[], casts = false): Rendered {
    const texts = order.filter(({ column }) => column.keyset?.text);
    const isBounded = texts.length > 0 && (casts || !texts.some(({ column }) => column.keyset?.sortAs));
    return this.finish((isBounded && this.dialect.keyset?.sortingText?.(select)) || select);
  }

  private finish(text: string): Rendered {
    const { name, maxParameters } = this.dialect;
    if (this.values.length > maxParameters) {
      throw new InvalidArgumentError(
        `With the values of its cursor, the statement binds ${this.values.length} values, and ${name} takes ` +
          `${maxParameters}. Bind fewer, for example as one list: in (:list).`,
      );
    }
    return { text, values: this.values, traits: this.inner.traits };
  }
}

function withSelected(clauses: QueryClauses, added: string): QueryClauses {
  const { text, unordered, source } = clauses;
  const add = (select: string): string => `${select.slice(0, source!.fromAt)}${added} ${select.slice(source!.fromAt)}`;
  return { ...clauses, text: add(text), unordered: unordered && { ...unordered, text: add(unordered.text) } };
}

/** The name of the result's column that holds a cursor's value for the term at `index`, under `casts`. */
export function cursorColumn({ column }: OrderTerm, index: number): string {
  return column.keyset?.sortAs || column.keyset?.selectAs ? `${HIDDEN}sort${index}` : column.name;
}
