import { DatabaseError } from '../errors/database.errors.js';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from './connection-provider.js';

/** What this file needs of a savepoint, which the transaction layer above supplies. */
interface Savepoint extends ConnectionProvider {
  commit(): Promise<void>;
  rollback(): Promise<void>;
}

/**
 * Serves a whole app from one transaction that will be rolled back, for `withRollback`. A lone statement gets a
 * savepoint of its own, so that its failure does not end that transaction.
 */
export class PinnedProvider implements ConnectionProvider {
  readonly inTransaction = true;

  constructor(
    private readonly transaction: ConnectionProvider,
    private readonly beginSavepoint: (statement: string | undefined) => Promise<Savepoint>,
  ) {}

  lease(request: LeaseRequest): ConnectionLease | Promise<ConnectionLease> {
    return request.forTransaction ? this.transaction.lease(request) : this.leaseInSavepoint(request);
  }

  private async leaseInSavepoint(request: LeaseRequest): Promise<ConnectionLease> {
    const savepoint = await this.beginSavepoint(request.statement);
    const lease = await savepoint.lease(request);
    return {
      runner: lease.runner,
      client: lease.client,
      connection: lease.connection,
      release: (failure) => {
        lease.release(failure);
        // Nobody awaits a release. A savepoint that cannot end fails the transaction, which the next statement reports.
        (failure instanceof DatabaseError ? savepoint.rollback() : savepoint.commit()).catch(() => undefined);
      },
    };
  }
}
