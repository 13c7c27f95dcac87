import { isDeepStrictEqual } from 'node:util';
import type { Cells } from '../../dialect/driver-connection.js';
import { MappingError } from '../../errors/usage.errors.js';
import type { Rendered } from '../../execution/renderer.js';
import { send } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { rangesAfter } from './keyset.js';
import { assertWrappable, Layout } from './layout.js';
import type { Scroll } from './page.js';
import { checkScrollRequest } from './request.js';
import { readCursor, writeCursor } from './scroll-cursor.js';
import { sortedName, Wrapper } from './wrapper.js';

export async function readScroll<Row>(
  resolved: ResolvedStatement,
  statement: Rendered,
  request: unknown,
): Promise<Scroll<Row>> {
  const { size, sort, after } = checkScrollRequest(resolved, request);
  const cursor = after === undefined ? undefined : readCursor(after);
  assertWrappable(statement.traits, 'scroll');
  const found = Layout.of(resolved, statement);
  const layout = found instanceof Layout ? found : await found;
  const order = layout.scrollOrder(sort);
  const { nullsSortHigh } = resolved.database.dialect.features;
  const ranges = cursor ? rangesAfter(order, cursor.positionIn(order), nullsSortHigh) : [undefined];

  const reading = new RowReading(resolved, true);
  const items: Row[] = [];
  const positions: unknown[][] = [];
  for (const where of ranges) {
    // One row more tells whether there is a next step.
    const window = { offset: 0, limit: size + 1 - items.length };
    if (window.limit === 0) break;
    const sent = new Wrapper(layout, statement)[layout.plan.hasLists ? 'parents' : 'rows'](order, window, {
      where,
      casts: true,
    });
    const { rows } = await send(resolved, sent, reading.reader);
    const sorted = order.map((term) => reading.plan!.columns.findIndex(({ name }) => name === sortedName(term)));
    for (const cells of rows as Cells[]) {
      const position = sorted.map((cell) => cells[cell]);
      if (!isDeepStrictEqual(position, positions.at(-1))) positions.push(position);
    }
    for (const item of reading.objectsOf<Row>(rows)) items.push(item);
    if (positions.length !== items.length) {
      throw new MappingError(
        `Two rows have the same key (${layout.plan.key!.join(', ')}), so a step could skip one. ` +
          'Name what identifies a row in the option key.',
      );
    }
  }
  const next = items.splice(size).length > 0 ? writeCursor(order, positions[size - 1]) : null;
  await reading.afterLoad(items);
  return { items, next };
}
