import type { ConnectionProvider, ConnectionLease } from '../connection/connection-provider.js';
import type { Cells, ResultColumn, DriverRequest, DriverResult } from '../dialect/driver-connection.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { attempt } from './attempt.js';
import { hasQuerySubscribers } from './observer.js';
import type { Rendered } from './renderer.js';
import type { Route } from './router.js';

export type Reader<Row> = DriverRequest<Row>['reader'];

export const keepCells = (cells: Cells): Cells => cells;

/** Runs one statement where the caller is: in its transaction, on a pooled connection, or on a pipelined one. */
export function send<Row>(route: Route, sent: Rendered, reader: Reader<Row>): Promise<DriverResult<Row>> {
  const source = route.database.source();
  const request = requestOf(route, source, sent, reader);
  if (sent.traits.writes && source.inTransaction) route.database.warnIfReadOnly();
  const work = (lease: ConnectionLease): Promise<DriverResult<Row>> =>
    route.observer.watch(route, lease.runner, sent, () => lease.connection.execute(request));
  if (!route.pipeline || !mayShare(route, source, sent)) return attempt(route, source, sent, work);
  return attempt(route, route.pipeline, sent, work, () => attempt(route, source, sent, work));
}

export function requestOf<Row>(
  route: Route,
  source: ConnectionProvider,
  sent: Rendered,
  reader: Reader<Row>,
): DriverRequest<Row> {
  assertFitsReplica(route, sent.traits);
  return { text: sent.text, values: sent.values, prepare: route.prepare, inTransaction: source.inTransaction, reader };
}

export function assertFitsReplica({ replica }: Route, { writes, locks }: Rendered['traits']): void {
  if (replica && (writes || locks)) {
    throw new DefinitionError('A statement that writes or locks cannot run on a replica. Remove replica: true.');
  }
}

/** Has the database prepare the statement, and not run it. */
export function describe(
  route: Route,
  sent: Rendered,
  source = route.database.source(),
): Promise<readonly ResultColumn[]> {
  const inert = { ...sent, traits: { ...sent.traits, writes: false } };
  return attempt(route, source, inert, ({ connection }) => connection.describe(sent.text));
}

/** A statement with a timeout of its own is expected to be slow, and a subscriber could use the connection for anything. */
function mayShare({ replica, options, database }: Route, source: ConnectionProvider, { traits }: Rendered): boolean {
  if (source.inTransaction || traits.writes || traits.locks || replica) return false;
  return options.timeoutMs === undefined && !hasQuerySubscribers(database.dataSource);
}
