import type { ConnectionLease, ConnectionProvider } from '../connection/connection-provider.js';
import { hasQuerySubscribers } from '../connection/typeorm.internals.js';
import type { Cells, DriverOutcome, DriverResult, ResultColumn } from '../dialect/driver-connection.js';
import type { RawResult, RelationStatement } from '../mapping/related-rows.js';
import type { Rendered } from './renderer.js';
import { attempt, keepCells, requestOf, send } from './send.js';
import type { ResolvedStatement } from './statement-resolver.js';

/** One statement, and the columns that it came back with. */
class Read {
  columns: readonly ResultColumn[] = [];

  constructor(
    readonly resolved: ResolvedStatement,
    readonly sent: Rendered,
  ) {}

  readonly reader = (columns: readonly ResultColumn[]): ((cells: Cells) => Cells) => {
    this.columns = columns;
    return keepCells;
  };
}

/**
 * Runs reads that do not depend on each other, without one waiting for another: in one round trip where the protocol
 * allows it, and else each on a connection of its own.
 *
 * @param streaming The provider of the stream that they are read for. They share its connection, since waiting for a
 * second one could exhaust the pool.
 */
export async function sendTogether(
  resolved: ResolvedStatement,
  statements: readonly RelationStatement[],
  streaming?: ConnectionProvider,
): Promise<RawResult[]> {
  const reads = statements.map(
    ({ fragment, oneOff }) =>
      new Read(oneOff ? { ...resolved, prepare: false } : resolved, resolved.renderer.render(fragment)),
  );
  const provider = streaming ?? resolved.database.provider();
  // A transaction and a pipelined connection put the statements of one tick in one round trip by themselves.
  const isOneLease =
    streaming !== undefined ||
    (reads.length > 1 && !provider.inTransaction && !resolved.pipeline && resolved.database.dialect.assertPipelining);
  const results = await (isOneLease
    ? attempt(resolved, provider, asOne(reads), (lease) => sendOn(lease, provider, reads, streaming !== undefined))
    : Promise.all(reads.map((read) => send(read.resolved, read.sent, read.reader))));
  return results.map(({ rows }, at) => ({ columns: reads[at].columns, rows }));
}

/** Merges the reads into one statement for an error to describe, so that it hides the values of them all. */
function asOne(reads: readonly Read[]): Rendered {
  return {
    get text() {
      return reads.map(({ sent }) => sent.text).join('; ');
    },
    get values() {
      return reads.flatMap(({ sent }) => sent.values);
    },
    traits: reads[0].sent.traits,
  };
}

/** @param hasCursor The connection has an open cursor, which may have begun a transaction of its own. */
async function sendOn(
  { runner, connection }: ConnectionLease,
  provider: ConnectionProvider,
  reads: readonly Read[],
  hasCursor: boolean,
): Promise<DriverResult<Cells>[]> {
  const requests = reads.map(({ resolved, sent, reader }) => {
    const request = requestOf(resolved, provider, sent, reader);
    return hasCursor ? { ...request, inTransaction: true } : request;
  });
  const watch = (at: number, run: () => Promise<DriverResult<Cells>>): Promise<DriverResult<Cells>> =>
    reads[at].resolved.observer.watch(reads[at].resolved, runner, reads[at].sent, run);

  // A subscriber may use the connection before and after each statement.
  if (!connection.executeAll || hasQuerySubscribers(reads[0].resolved.database.dataSource)) {
    const results: DriverResult<Cells>[] = [];
    for (const [at, request] of requests.entries()) results.push(await watch(at, () => connection.execute(request)));
    return results;
  }
  let flight: Promise<DriverOutcome[]> | undefined;
  const resultAt = async (at: number): Promise<DriverResult<Cells>> => {
    const outcomes = await (flight ??= connection.executeAll!(requests));
    const outcome = outcomes[at] ?? outcomes.find((each) => each && 'error' in each)!;
    if ('error' in outcome) throw outcome.error;
    return outcome as DriverResult<Cells>;
  };
  return await Promise.all(requests.map((_, at) => watch(at, () => resultAt(at))));
}
