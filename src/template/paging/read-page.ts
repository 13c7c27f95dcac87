// This folder reads a query a part at a time: a numbered page here, and the rows after a cursor in read-scroll.ts.
// layout.ts learns the query's columns and chooses an order without ties. wrapper.ts then writes the SQL that sorts and
// limits the query.
import { bareRunner, hasQuerySubscribers } from '../../connection/typeorm.internals.js';
import type { Cells } from '../../dialect/driver-connection.js';
import type { Rendered } from '../../execution/renderer.js';
import { keepCells, send } from '../../execution/send.js';
import type { DescribedStatement, ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { assertWrappable, Layout, type OrderTerm } from './layout.js';
import type { Page } from './page.js';
import { checkPageRequest } from './request.js';
import { untilUnique } from './ties.js';
import { Wrapper } from './wrapper.js';

/** The statements that have needed a count. Their next page probably will too, so its count goes in the same round trip. */
const counted = new WeakSet<DescribedStatement>();

export async function readPage<Row>(
  resolved: ResolvedStatement,
  statement: Rendered,
  request: unknown,
): Promise<Page<Row>> {
  const { page, offset, size, sort, count } = checkPageRequest(resolved, request);
  assertWrappable(statement.traits, 'page');
  const found = Layout.of(resolved, statement);
  let layout = found instanceof Layout ? found : await found;
  const clauses = layout.clausesOf(statement);
  const hasKey = layout.hasUniqueKey(clauses.combines);
  // With no key, the order names every column. Naming one that has been dropped would end a PostgreSQL transaction.
  if (!hasKey && layout.isCached && resolved.database.provider().inTransaction) {
    layout = await Layout.describe(resolved, statement);
  }
  let order: readonly OrderTerm[] = layout.pageOrder(sort, clauses.combines);
  if (!hasKey && resolved.database.dialect.uniqueKeys) {
    order = await untilUnique(layout, statement, order, sort.length === 0);
  }
  // One row more tells whether there is a next page.
  const window = { offset, limit: size + 1 };
  const wrapper = new Wrapper(layout, statement);
  const sent = layout.plan.hasLists
    ? wrapper.parents(sort.length === 0 && clauses.order ? [] : order, window)
    : sort.length === 0
      ? wrapper.inOwnOrder(order, window)
      : wrapper.rows(order, window);

  const reading = new RowReading(resolved);
  const after = count && counted.has(layout.described) ? new Wrapper(layout, statement).count() : undefined;
  const { rows, afterRows } = await layout.send(after ? { after, ...sent } : sent, reading.reader);
  if (after && !afterRows) counted.delete(layout.described);
  const items = reading.objectsOf<Row>(rows);
  const hasNext = items.splice(size).length > 0;
  const loading = reading.afterLoad(items);
  if (loading) await loading;
  if (!count) return { items, page, size, hasNext, total: null, pageCount: null };

  let total = offset + items.length;
  if (hasNext || (items.length === 0 && offset > 0)) {
    total = await readTotal(layout, after ?? new Wrapper(layout, statement).count(), afterRows);
  }
  return { items, page, size, hasNext, total, pageCount: Math.ceil(total / size) };
}

/**
 * Gives the total. `rows` is the result of a count that was sent along with the page. Loggers hear of that count only
 * here, once it is known to be needed.
 */
async function readTotal({ resolved, described }: Layout, count: Rendered, rows: Cells[] | undefined): Promise<number> {
  const { database, observer } = resolved;
  const result = await (rows
    ? observer.watch(resolved, bareRunner(database.dataSource, 'master'), count, () => Promise.resolve({ rows }))
    : send(resolved, count, () => keepCells));
  // A query subscriber must hear of a statement before it runs.
  if (database.dialect.assertPipelining && !hasQuerySubscribers(database.dataSource)) counted.add(described);
  return Number(result.rows[0][0]);
}
