import type { Dialect } from '../../dialect/dialect.js';
import type { ColumnKeyset } from '../../dialect/keyset-syntax.js';
import { HIDDEN } from '../../mapping/shape.js';
import type { SingleTable } from '../../sql/query-clauses.js';
import type { OrderTerm } from './layout.js';

/**
 * For a statement on one table, gives what to add to its select list so that a cursor can hold exact timestamps, and
 * the order that uses those columns.
 */
export function selectInstants(
  dialect: Dialect,
  order: readonly OrderTerm[],
  source: SingleTable | undefined,
): { order: readonly OrderTerm[]; added: string } {
  let added = '';
  const terms = order.map((term) => {
    const { name, keyset } = term.column;
    if (!source || !keyset?.instants) return term;
    const column = source.aliases.get(name.toLowerCase());
    if (column === null) return term;
    const alias = dialect.quoteName(`${HIDDEN}instant${term.cell}`);
    added += `, ${keyset.instants.select(dialect.quoteName(column ?? name))} as ${alias}`;
    return withKeyset(term, keyset.instants.selectedAs(alias));
  });
  return { order: terms, added };
}

/**
 * Sorts by the seconds since 1970 that a cursor holds. No index serves that order, so it is used only in the hour that
 * repeats when the clocks go back.
 */
export function bySeconds(order: readonly OrderTerm[]): OrderTerm[] {
  return order.map((term) => {
    const { keyset } = term.column;
    const instants = keyset?.instants;
    return instants ? withKeyset(term, { ...keyset, orderAs: (column) => instants.secondsOf(column) }) : term;
  });
}

function withKeyset(term: OrderTerm, keyset: ColumnKeyset): OrderTerm {
  return { ...term, column: { ...term.column, keyset } };
}
