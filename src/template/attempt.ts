import type { ConnectionLease, ConnectionProvider } from '../connection/connection-provider.js';
import { translateError } from '../dialect/translate-error.js';
import { ArteryError } from '../errors/artery.error.js';
import { ConnectionError, QueryTimeoutError } from '../errors/database.errors.js';
import type { Rendered } from './renderer.js';
import type { Route } from './router.js';
import { TimeLimit } from './time-limit.js';

/** Does one piece of work on a connection: within its time, with typed errors, and with the connection given back. */
export async function attempt<Result>(
  route: Route,
  source: ConnectionProvider,
  sent: Rendered,
  work: (lease: ConnectionLease) => Promise<Result>,
  whenAbandoned?: () => Promise<Result>,
): Promise<Result> {
  let lease: ConnectionLease | undefined;
  let limit: TimeLimit | undefined;
  let failure: unknown;
  try {
    const leased = source.lease(route);
    lease = 'then' in leased ? await leased : leased;
    if (route.database.dialect.features.cancel) limit = TimeLimit.start(lease, route.timeoutMs);
    return await work(lease);
  } catch (error) {
    const { statement, database } = route;
    const commits = lease !== undefined && sent.traits.writes && !source.inTransaction;
    failure = translateError(database.dialect, error, { statement, values: sent.values, commits });
    if (lease)
      database.dataSource.logger.logQueryError(error as Error, sent.text, sent.values as unknown[], lease.runner);
    // One that was made in a socket's or a timer's callback knows nothing of the caller.
    if (failure === error && error instanceof ArteryError) Error.captureStackTrace(error);
    if (limit?.expired && failure instanceof ConnectionError && !commits) {
      throw new QueryTimeoutError('The statement ran out of time, and its connection was closed to stop it.', {
        statement,
      });
    }
    if (!whenAbandoned || !lease?.wasAbandoned || limit?.expired) throw failure;
  } finally {
    const cancelling = limit?.stop();
    if (cancelling) await cancelling;
    lease?.release(failure);
  }
  return await whenAbandoned();
}
