import type { Rendered } from '../../execution/renderer.js';
import { send } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { assertWrappable, Layout, type OrderTerm } from './layout.js';
import type { Page } from './page.js';
import { checkPageRequest } from './request.js';
import { untilUnique } from './ties.js';
import { Wrapper } from './wrapper.js';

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
  const items = reading.objectsOf<Row>((await layout.send(sent, reading.reader)).rows);
  const hasNext = items.splice(size).length > 0;
  const loading = reading.afterLoad(items);
  if (loading) await loading;
  if (!count) return { items, page, size, hasNext, total: null, pageCount: null };

  let total = offset + items.length;
  if (hasNext || (items.length === 0 && offset > 0)) {
    [total] = (await send(resolved, new Wrapper(layout, statement).count(), () => (cells) => Number(cells[0]))).rows;
  }
  return { items, page, size, hasNext, total, pageCount: Math.ceil(total / size) };
}
