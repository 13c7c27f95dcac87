// This folder runs one statement. statement-resolver.ts settles its options and its database, renderer.ts makes its
// text and values, and this file sends them on a leased connection, with observer.ts watching and time-limit.ts ready
// to cancel.

import {
  StuckReadError,
  type ConnectionLease,
  type ConnectionProvider,
  type LeaseRequest,
} from '../connection/connection-provider.js';
import { hasQuerySubscribers } from '../connection/typeorm.internals.js';
import type { Cells, ResultColumn, DriverRequest, DriverResult } from '../dialect/driver-connection.js';
import { translateError } from '../dialect/translate-error.js';
import { ArteryError } from '../errors/artery.error.js';
import { ConnectionError, QueryTimeoutError } from '../errors/database.errors.js';
import { DefinitionError, TransactionError } from '../errors/usage.errors.js';
import type { Rendered } from './renderer.js';
import type { ResolvedStatement } from './statement-resolver.js';
import { TimeLimit } from './time-limit.js';
import { withSettings } from './with-settings.js';

export type Reader<Row> = DriverRequest<Row>['reader'];

/**
 * The statements that may share a connection. Others may take over the protocol, as COPY does, or end a transaction.
 */
const SHARING_VERBS = new Set(['select', 'values', 'table', 'insert', 'update', 'delete', 'merge']);

export const keepCells = (cells: Cells): Cells => cells;

/** Runs one statement where the caller is: in its transaction, on a pooled connection, or on a pipelined one. */
export function send<Row>(
  resolved: ResolvedStatement,
  sent: Rendered,
  reader: Reader<Row>,
): Promise<DriverResult<Row>> {
  const provider = resolved.database.provider();
  const request = requestOf(resolved, provider, sent, reader);
  if (sent.traits.writes && provider.inTransaction) resolved.database.warnIfReadOnly();
  const work = (lease: ConnectionLease): Promise<DriverResult<Row>> =>
    resolved.observer.watch(resolved, lease.runner, sent, () => lease.connection.execute(request));
  if (provider.inTransaction) return attempt(resolved, provider, sent, work, { request: flightOf(resolved, sent) });
  if (!resolved.pipeline || !mayShare(resolved, sent)) return attempt(resolved, provider, sent, work);
  return attempt(resolved, resolved.pipeline, sent, work, { whenMoved: () => attempt(resolved, provider, sent, work) });
}

/** Statements with one time limit can share a round trip, since a cancel request stops whichever is running. */
function flightOf({ statement, timeoutMs, inBatch }: ResolvedStatement, { traits }: Rendered): LeaseRequest {
  const shareKey = SHARING_VERBS.has(traits.verb) ? (timeoutMs ?? Infinity) : undefined;
  const answersLate = inBatch && timeoutMs === undefined;
  return { statement, writes: traits.writes, executesOnce: true, shareKey, answersLate };
}

export function requestOf<Row>(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  sent: Rendered,
  reader: Reader<Row>,
): DriverRequest<Row> {
  assertFitsReplica(resolved, sent.traits);
  // Every key is there from the start, since on Node 20 a spread that adds one takes a microsecond.
  const request = {
    text: sent.text,
    values: sent.values,
    prepare: resolved.prepare,
    inTransaction: provider.inTransaction,
    reader,
    before: undefined,
    after: sent.after,
    onOutcome: undefined,
  };
  const { tenancy } = resolved.database;
  if (!tenancy?.hasSettings) return request;
  const { text, before } = withSettings(tenancy, provider, sent.text);
  const after = sent.after && { ...sent.after, text: withSettings(tenancy, provider, sent.after.text).text };
  return { ...request, text, before, after };
}

export function assertFitsReplica({ replica }: ResolvedStatement, { writes, locks }: Rendered['traits']): void {
  if (replica && (writes || locks)) {
    throw new DefinitionError('A statement that writes or locks cannot run on a replica. Remove replica: true.');
  }
}

/** Has the database prepare the statement, and not run it. */
export function describe(
  resolved: ResolvedStatement,
  sent: Rendered,
  provider = resolved.database.provider(),
): Promise<readonly ResultColumn[]> {
  const inert = { ...sent, traits: { ...sent.traits, writes: false } };
  const { before } = withSettings(resolved.database.tenancy, provider, sent.text);
  return attempt(resolved, provider, inert, ({ connection }) => connection.describe(sent.text, before));
}

/**
 * Whether a statement may use a pipelined connection. One with its own timeout may not, since it is expected to be
 * slow. Nor may any if a query subscriber could use the connection.
 */
function mayShare({ replica, options, database }: ResolvedStatement, { traits }: Rendered): boolean {
  if (traits.writes || traits.locks || replica) return false;
  return options.timeoutMs === undefined && !hasQuerySubscribers(database.dataSource);
}

interface AttemptOptions<Result> {
  readonly request?: LeaseRequest;
  /** Runs the work again on another connection, if its pipelined connection was closed because of another read. */
  readonly whenMoved?: () => Promise<Result>;
}

/** Does one piece of work on a connection: within its time, with typed errors, and with the connection given back. */
export async function attempt<Result>(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  sent: Rendered,
  work: (lease: ConnectionLease) => Promise<Result>,
  options?: AttemptOptions<Result>,
): Promise<Result> {
  let lease: ConnectionLease | undefined;
  let limit: TimeLimit | undefined;
  let failure: unknown;
  try {
    const leased = provider.lease(options?.request ?? resolved);
    lease = 'then' in leased ? await leased : leased;
    if (resolved.database.dialect.features.cancel) limit = TimeLimit.start(lease, resolved.timeoutMs);
    return await work(lease);
  } catch (error) {
    const { statement, database } = resolved;
    const commits = lease !== undefined && sent.traits.writes && !provider.inTransaction;
    failure = translateError(database.dialect, error, { statement, values: sent.values, commits });
    const isStuck = error instanceof StuckReadError;
    // A TransactionError refuses a statement that has not run.
    if (lease && !isStuck && !(error instanceof TransactionError))
      database.dataSource.logger.logQueryError(error as Error, sent.text, sent.values as unknown[], lease.runner);
    // An error that was made in a socket's or a timer's callback does not have the caller in its stack.
    if (failure === error && error instanceof ArteryError) Error.captureStackTrace(error);
    if (limit?.expired && failure instanceof ConnectionError && !commits) {
      throw new QueryTimeoutError('The statement ran out of time, and its connection was closed to stop it.', {
        statement,
      });
    }
    if (!isStuck && (!options?.whenMoved || !lease?.wasAbandoned || limit?.expired)) throw failure;
  } finally {
    const cancelling = limit?.stop();
    if (cancelling) await cancelling;
    lease?.release(failure);
  }
  return await options!.whenMoved!();
}
