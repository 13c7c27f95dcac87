import type { ConnectionProvider } from '../connection/connection-provider.js';
import type { Cells, ResultColumn } from '../dialect/driver-connection.js';
import type { RawResult, RelationStatement } from '../mapping/related-rows.js';
import { attempt, keepCells, requestOf, send } from './send.js';
import type { ResolvedStatement } from './statement-resolver.js';

/**
 * Runs reads that do not depend on each other.
 *
 * @param streaming The provider of the stream that they are read for. They share its connection, since waiting for a
 * second one could exhaust the pool.
 */
export async function sendTogether(
  resolved: ResolvedStatement,
  statements: readonly RelationStatement[],
  streaming?: ConnectionProvider,
): Promise<RawResult[]> {
  const results: RawResult[] = [];
  for (const statement of statements) results.push(await sendOne(resolved, statement, streaming));
  return results;
}

async function sendOne(
  resolved: ResolvedStatement,
  { fragment, oneOff }: RelationStatement,
  streaming: ConnectionProvider | undefined,
): Promise<RawResult> {
  const sent = resolved.renderer.render(fragment);
  const own = oneOff ? { ...resolved, prepare: false } : resolved;
  let columns: readonly ResultColumn[] = [];
  const reader = (received: readonly ResultColumn[]): ((cells: Cells) => Cells) => {
    columns = received;
    return keepCells;
  };
  if (!streaming) {
    const { rows } = await send(own, sent, reader);
    return { columns, rows };
  }
  // A cursor may have opened a transaction of its own.
  const request = { ...requestOf(own, streaming, sent, reader), inTransaction: true };
  const { rows } = await attempt(own, streaming, sent, ({ runner, connection }) =>
    own.observer.watch(own, runner, sent, () => connection.execute(request)),
  );
  return { columns, rows };
}
