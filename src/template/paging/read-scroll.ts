import { isDeepStrictEqual } from 'node:util';
import type { Cells, ResultColumn } from '../../dialect/driver-connection.js';
import { Instant } from '../../dialect/keyset-syntax.js';
import { MappingError } from '../../errors/usage.errors.js';
import type { Rendered } from '../../execution/renderer.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { RowReading } from '../read-rows.js';
import { bySeconds, selectInstants } from './instants.js';
import { Keyset, withWholeKey } from './keyset.js';
import { assertWrappable, Layout, type OrderTerm } from './layout.js';
import type { Scroll } from './page.js';
import { checkScrollRequest } from './request.js';
import { readCursor, writeCursor } from './scroll-cursor.js';
import { type Condition, cursorColumn, Wrapper } from './wrapper.js';

/** The rows of one statement, and the position of each. */
interface Step {
  readonly rows: unknown[];
  readonly positions: unknown[][];
}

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
  const { dialect } = resolved.database;
  const { source, limited } = layout.clausesOf(statement);
  const { order: terms, added } = selectInstants(dialect, layout.scrollOrder(sort), source);
  const key = layout.plan.key!;
  const order = { terms, whole: withWholeKey(terms, key) };
  const start = cursor?.positionIn(order);
  // With nested lists or the statement's own limit, no index can seek to the position, so one pass is cheapest.
  const seek = layout.plan.hasLists || limited ? 'or' : (dialect.keyset?.seek ?? 'union');
  const statements = start ? new Keyset(dialect, seek, start.terms, start.position).statements() : [[]];

  const reading = new RowReading(resolved, true);
  const read = async (by: readonly OrderTerm[], limit: number, ranges: readonly Condition[]): Promise<Step> => {
    const wrapper = new Wrapper(layout, statement, added);
    const sent =
      ranges.length > 1
        ? wrapper.merged(by, limit, ranges)
        : wrapper[layout.plan.hasLists ? 'parents' : 'rows'](
            by,
            { offset: 0, limit },
            { where: ranges.at(0), casts: true },
          );
    const { rows } = await layout.send(sent, reading.reader);
    return { rows, positions: (rows as Cells[]).map(positionReader(by, reading.plan!.columns)) };
  };
  const items: Row[] = [];
  const positions: unknown[][] = [];
  for (const ranges of statements) {
    // One row more tells whether there is a next step.
    const limit = size + 1 - items.length;
    if (limit === 0) break;
    let step = await read(order.whole, limit, ranges);
    if (step.positions.some(isAmbiguous)) step = await read(bySeconds(order.whole), limit, ranges);
    for (const position of step.positions) {
      if (!isDeepStrictEqual(position, positions.at(-1))) positions.push(position);
    }
    for (const item of reading.objectsOf<Row>(step.rows)) items.push(item);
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

function isAmbiguous(position: readonly unknown[]): boolean {
  return position.some((value) => value instanceof Instant && value.isAmbiguous);
}

function positionReader(order: readonly OrderTerm[], columns: readonly ResultColumn[]): (cells: Cells) => unknown[] {
  const places = order.map((term, index) => columns.findIndex(({ name }) => name === cursorColumn(term, index)));
  return (cells) =>
    order.map(({ column: { keyset } }, index) => {
      const cell = cells[places[index]];
      return cell !== null && keyset?.read ? keyset.read(cell as never) : cell;
    });
}
