import { isDeepStrictEqual } from 'node:util';
import type { Cells, ResultColumn } from '../../dialect/driver-connection.js';
import { MappingError } from '../../errors/usage.errors.js';
import type { Rendered } from '../../execution/renderer.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { Keyset, withWholeKey } from './keyset.js';
import { assertWrappable, Layout, type OrderTerm } from './layout.js';
import type { Scroll } from './page.js';
import { checkScrollRequest } from './request.js';
import { readCursor, writeCursor } from './scroll-cursor.js';
import { type Condition, cursorColumn, Wrapper } from './wrapper.js';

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
  const terms = layout.scrollOrder(sort);
  const key = layout.plan.key!;
  const order = { terms, whole: withWholeKey(terms, key) };
  const start = cursor?.positionIn(order);
  const { dialect } = resolved.database;
  // No index reaches through the numbering of parents or a statement's own limit, so there one pass is cheapest.
  const seek = layout.plan.hasLists || layout.clausesOf(statement).limited ? 'or' : (dialect.keyset?.seek ?? 'union');
  const statements = start ? new Keyset(dialect, seek, start.terms, start.position).statements() : [[]];

  const reading = new RowReading(resolved, true);
  const items: Row[] = [];
  const positions: unknown[][] = [];
  for (const ranges of statements) {
    // One row more tells whether there is a next step.
    const limit = size + 1 - items.length;
    if (limit === 0) break;
    const { rows } = await layout.send(writeStep(layout, statement, order.whole, limit, ranges), reading.reader);
    const positionOf = positionReader(order.whole, reading.plan!.columns);
    for (const cells of rows as Cells[]) {
      const position = positionOf(cells);
      if (!isDeepStrictEqual(position, positions.at(-1))) positions.push(position);
    }
    for (const item of reading.objectsOf<Row>(rows)) items.push(item);
    if (positions.length !== items.length) {
      throw new MappingError(
        `Two rows have the same key (${key.join(', ')}), so a step could skip one. ` +
          'Name what identifies a row in the option key.',
      );
    }
  }
  if (start && positions.some((position) => isDeepStrictEqual(position, start.position))) {
    throw new MappingError(
      `The row of the cursor came again, so the scroll would never end: a value of ${terms.map(({ property }) => property).join(', ')} ` +
        "changes on its way from the database. Check the connection's character set, or sort by another column.",
    );
  }
  const next = items.splice(size).length > 0 ? writeCursor(order, positions[size - 1]) : null;
  await reading.afterLoad(items);
  return { items, next };
}

function writeStep(
  layout: Layout,
  statement: Rendered,
  order: readonly OrderTerm[],
  limit: number,
  ranges: readonly Condition[],
): Rendered {
  const wrapper = new Wrapper(layout, statement);
  if (ranges.length > 1) return wrapper.merged(order, limit, ranges);
  const narrowing = { where: ranges.at(0), casts: true };
  return wrapper[layout.plan.hasLists ? 'parents' : 'rows'](order, { offset: 0, limit }, narrowing);
}

function positionReader(order: readonly OrderTerm[], columns: readonly ResultColumn[]): (cells: Cells) => unknown[] {
  const places = order.map((term, index) => columns.findIndex(({ name }) => name === cursorColumn(term, index)));
  return (cells) =>
    order.map(({ column: { keyset } }, index) => {
      const cell = cells[places[index]];
      return cell !== null && keyset?.read ? keyset.read(cell as never) : cell;
    });
}
