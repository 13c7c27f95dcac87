import type { DriverResult } from '../dialect/driver-connection.js';
import type { Rendered } from './renderer.js';
import { attempt, type Reader, requestOf } from './send.js';
import type { ResolvedStatement } from './statement-resolver.js';

export type Sender = <Row>(sent: Rendered, reader: Reader<Row>) => Promise<DriverResult<Row>>;

/**
 * Runs a write, and the statements that read what it left in its session, on one connection with nothing between them.
 * They share one timeout. Only `main` stays prepared.
 */
export function sendSeveral<Result>(
  resolved: ResolvedStatement,
  main: Rendered,
  work: (send: Sender) => Promise<Result>,
): Promise<Result> {
  const provider = resolved.database.provider();
  if (provider.inTransaction) resolved.database.warnIfReadOnly();
  return attempt(resolved, provider, main, ({ runner, connection }) =>
    work((sent, reader) => {
      const request = requestOf(resolved, provider, sent, reader);
      return resolved.observer.watch(resolved, runner, sent, () =>
        connection.execute(sent.text === main.text ? request : { ...request, prepare: false }),
      );
    }),
  );
}
