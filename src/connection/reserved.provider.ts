import { ConnectionError } from '../errors/database.errors.js';
import type { ConnectionLease, ConnectionProvider, LeaseRequest } from './connection-provider.js';

/** Keeps one pooled connection for all the steps of a stream, and lends it to each step. */
export class ReservedProvider implements ConnectionProvider {
  readonly inTransaction = false;
  private reserved: ConnectionLease | undefined;
  private failure: unknown;

  constructor(private readonly pool: ConnectionProvider) {}

  async lease(request: LeaseRequest): Promise<ConnectionLease> {
    const { runner, client, connection } = (this.reserved ??= await this.pool.lease(request));
    if (runner.isReleased) {
      throw new ConnectionError(
        'The connection was lost, or the app closed, while the stream was open. Read it again.',
      );
    }
    return { runner, client, connection, release: (failure) => void (this.failure ??= failure) };
  }

  /** Closes the connection, for when the stream may have left it in an unknown state. */
  destroy(): void {
    this.reserved?.connection.destroy();
  }

  release(): void {
    this.reserved?.release(this.failure);
  }
}
