import type { ConnectionProvider, ConnectionLease } from '../connection/connection-provider.js';
import { ReservedProvider } from '../connection/reserved.provider.js';
import type { Cells, DriverCursor } from '../dialect/driver-connection.js';
import type { Rendered } from '../execution/renderer.js';
import { attempt, requestOf } from '../execution/send.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { Group } from '../mapping/row-reducer.js';
import { assertWrappable, Layout } from './paging/layout.js';
import { Wrapper } from './paging/wrapper.js';
import { RowReading, warnOfDroppedSets } from './read-rows.js';

/** Runs `work` in the async context of the call that made a stream. */
export type InCallContext = <Result>(work: () => Result) => Result;

/** Gives a statement's objects a few at a time, and asks the database for more only when those are taken. */
export async function* readBatches<Row>(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  statement: Rendered,
  inCallContext: InCallContext = (work) => work(),
): AsyncGenerator<Row[]> {
  let sent = statement;
  const layout = await Layout.of(resolved, statement, provider);
  if (layout.plan.hasLists) {
    // A parent is complete when the next one starts, so the database has to keep each parent's rows together.
    assertWrappable(statement.traits, 'stream nested lists from');
    sent = new Wrapper(layout, statement).parents([]);
  }

  const reading = new RowReading(resolved, layout.plan.hasLists || undefined);
  let group = new Group();
  const complete = (rows: unknown[]): Row[] => {
    if (!reading.plan?.hasLists) return reading.objectsOf(rows);
    const { reducer } = reading.plan;
    const finished: object[] = [];
    for (const cells of rows as Cells[]) {
      if (reducer.startsAnother(group, cells)) {
        finished.push(...group.rows);
        group = new Group();
      }
      reading.add(group, cells);
    }
    return finished as Row[];
  };

  for await (const { rows, lender } of readCursor(resolved, provider, sent, reading)) {
    const objects = complete(rows);
    await inCallContext(() => reading.afterLoad(objects, lender));
    yield objects;
  }
  await inCallContext(() => reading.afterLoad(group.rows, provider));
  yield group.rows as Row[];
}

/** Gives each batch with the provider that lends the cursor's connection. */
async function* readCursor(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  sent: Rendered,
  reading: RowReading,
): AsyncGenerator<{ rows: unknown[]; lender: ConnectionProvider }> {
  const request = requestOf(resolved, provider, sent, reading.reader);
  // A connection that others share is taken for one step at a time, so that they can use it in between.
  const reserved =
    provider.inTransaction || resolved.database.dialect.features.singleConnection
      ? undefined
      : new ReservedProvider(provider);
  const step = <Result>(work: (lease: ConnectionLease) => Promise<Result>): Promise<Result> =>
    attempt(resolved, reserved ?? provider, sent, work);
  let cursor: DriverCursor<unknown> | undefined;
  let isRead = false;
  try {
    const open = await step(({ runner, connection }) =>
      resolved.observer.watch(resolved, runner, sent, async () => (cursor = await connection.openCursor(request))),
    );
    for (let rows = await step(() => open.read()); rows.length > 0; rows = await step(() => open.read())) {
      yield { rows, lender: reserved ?? provider };
    }
    isRead = true;
    if (open.droppedSets) warnOfDroppedSets(resolved, open.droppedSets);
    await step(() => open.close());
  } finally {
    // An error from closing must not hide the one that ended the stream.
    if (cursor && !isRead) await step(() => cursor!.close()).catch(() => reserved?.destroy());
    cursor?.discard?.();
    reserved?.release();
  }
}
