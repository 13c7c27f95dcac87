import type { Rendered } from '../../execution/renderer.js';
import { send } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { assertWrappable, Layout } from './layout.js';
import type { Page } from './page.js';
import { checkPageRequest } from './request.js';
import { Wrapper } from './wrapper.js';

export async function readPage<Row>(
  resolved: ResolvedStatement,
  statement: Rendered,
  request: unknown,
): Promise<Page<Row>> {
  const { page, size, sort, count } = checkPageRequest(resolved, request);
  assertWrappable(statement.traits, 'page');
  const found = Layout.of(resolved, statement);
  const layout = found instanceof Layout ? found : await found;
  const offset = (page - 1) * size;
  // One row more tells whether there is a next page.
  const window = { offset, limit: size + 1 };
  const order = layout.pageOrder(sort, statement.traits.combines);
  const wrapper = new Wrapper(layout, statement);
  const sent = layout.plan.hasLists
    ? wrapper.parents(sort.length === 0 && statement.traits.order ? [] : order, window)
    : sort.length === 0
      ? wrapper.inOwnOrder(order, window)
      : wrapper.rows(order, window);

  const reading = new RowReading(resolved);
  const items = reading.objectsOf<Row>((await send(resolved, sent, reading.reader)).rows);
  const hasNext = items.splice(size).length > 0;
  const loading = reading.afterLoad(items);
  if (loading) await loading;
  if (!count) return { items, page, size, hasNext, total: null, pageCount: null };

  let total = offset + items.length;
  if (hasNext || (items.length === 0 && page > 1)) {
    [total] = (await send(resolved, new Wrapper(layout, statement).count(), () => (cells) => Number(cells[0]))).rows;
  }
  return { items, page, size, hasNext, total, pageCount: Math.ceil(total / size) };
}
