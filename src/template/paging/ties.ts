import type { Rendered } from '../../execution/renderer.js';
import { attempt } from '../../execution/send.js';
import type { Layout, OrderTerm } from './layout.js';

// How long a table's unique keys are cached. They must expire, since a migration may change an index and no column.
const UNIQUE_KEYS_KEPT_MS = 10_000;

/**
 * Cuts `order` where a unique key of the table is complete. The terms after that cannot change the order, but MySQL and
 * MariaDB sort the whole table for them, where they could have read an index.
 *
 * @param followsOwnOrder The terms come after those of the statement's own ORDER BY.
 */
export async function untilUnique(
  layout: Layout,
  statement: Rendered,
  order: readonly OrderTerm[],
  followsOwnOrder: boolean,
): Promise<readonly OrderTerm[]> {
  const { source } = layout.clausesOf(statement);
  if (!source) return order;
  const keys = await uniqueKeysOf(layout, statement, source.table);
  const tableColumn = (cell: number): string | null | undefined => {
    const name = layout.plan.columns[cell]?.name.toLowerCase();
    return source.aliases.has(name) ? source.aliases.get(name) : name;
  };
  const own = followsOwnOrder ? source.orderedBy : [];
  const sorted = new Set(own.map((term) => (typeof term === 'number' ? tableColumn(term - 1) : term)));
  for (const [at, { cell }] of order.entries()) {
    if (keys.some((key) => key.every((column) => sorted.has(column)))) return order.slice(0, at);
    sorted.add(tableColumn(cell));
  }
  return order;
}

async function uniqueKeysOf({ resolved, described }: Layout, statement: Rendered, table: string): Promise<string[][]> {
  if (described.uniqueKeys && performance.now() < described.uniqueKeys.expires) return described.uniqueKeys.keys;
  const provider = resolved.database.provider();
  const keys = await attempt(resolved, provider, statement, ({ connection }) =>
    resolved.database.dialect.uniqueKeys!(connection, table, provider.inTransaction),
  );
  described.uniqueKeys = { keys, expires: performance.now() + UNIQUE_KEYS_KEPT_MS };
  return keys;
}
