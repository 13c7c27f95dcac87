import type { ConnectionProvider, ConnectionLease } from '../connection/connection-provider.js';
import { ReservedProvider } from '../connection/reserved.provider.js';
import type { Cells, DriverCursor } from '../dialect/driver-connection.js';
import { Group } from '../mapping/group.js';
import { attempt } from './attempt.js';
import { assertWrappable, Layout } from './paging/layout.js';
import { Wrapper } from './paging/wrapper.js';
import type { Rendered } from './renderer.js';
import type { Route } from './router.js';
import { RowReading } from './row-reading.js';
import { requestOf } from './send.js';

/** Gives a statement's objects a few at a time, and asks the database for more only when those are taken. */
export async function* readBatches<Row>(
  route: Route,
  source: ConnectionProvider,
  statement: Rendered,
): AsyncGenerator<Row[]> {
  let sent = statement;
  const layout = await Layout.of(route, statement, source);
  if (layout.plan.hasLists) {
    // A parent is complete when the next one starts, so the database has to keep each parent's rows together.
    assertWrappable(statement.traits, 'stream nested lists from');
    sent = new Wrapper(layout, statement).parents([]);
  }

  const reading = new RowReading(route, layout.plan.hasLists || undefined);
  let group = new Group();
  const complete = (rows: unknown[]): Row[] => {
    if (!reading.plan?.hasLists) return reading.objectsOf(rows);
    const { folder } = reading.plan;
    const finished: object[] = [];
    for (const cells of rows as Cells[]) {
      if (folder.startsAnother(group, cells)) {
        finished.push(...group.rows);
        group = new Group();
      }
      folder.add(group, cells);
    }
    return finished as Row[];
  };

  for await (const rows of readCursor(route, source, sent, reading)) {
    const objects = complete(rows);
    await reading.afterLoad(objects);
    yield objects;
  }
  await reading.afterLoad(group.rows);
  yield group.rows as Row[];
}

async function* readCursor(
  route: Route,
  source: ConnectionProvider,
  sent: Rendered,
  reading: RowReading,
): AsyncGenerator<unknown[]> {
  const request = requestOf(route, source, sent, reading.reader);
  // A connection that others share is taken for one step at a time, so that they can use it in between.
  const reserved =
    source.inTransaction || route.database.dialect.features.singleConnection ? undefined : new ReservedProvider(source);
  const step = <Result>(work: (lease: ConnectionLease) => Promise<Result>): Promise<Result> =>
    attempt(route, reserved ?? source, sent, work);
  let cursor: DriverCursor<unknown> | undefined;
  let isRead = false;
  try {
    const open = await step(({ runner, connection }) =>
      route.observer.watch(route, runner, sent, async () => (cursor = await connection.openCursor(request))),
    );
    for (let rows = await step(() => open.read()); rows.length > 0; rows = await step(() => open.read())) yield rows;
    isRead = true;
    await step(() => open.close());
  } finally {
    // An error from closing must not hide the one that ended the stream.
    if (cursor && !isRead) await step(() => cursor!.close()).catch(() => reserved?.destroy());
    cursor?.discard?.();
    reserved?.release();
  }
}
