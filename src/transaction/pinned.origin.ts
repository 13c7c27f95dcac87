import { DatabaseError } from '../errors/database.errors.js';
import type { LeaseRequest } from './database.js';
import type { Hold, Origin } from './origin.js';
import { Scope, type ScopeContext } from './scope.js';

/** Serves a whole app from one transaction that will be rolled back. A lone statement gets a savepoint of its own. */
export class PinnedOrigin implements Origin {
  readonly inTransaction = true;

  constructor(
    private readonly context: ScopeContext,
    private readonly pin: Scope,
  ) {}

  async lease(request: LeaseRequest): Promise<Hold> {
    const hold = await this.hold(request);
    const savepoint = new Scope(this.context, hold, { statement: request.statement, silent: true });
    await savepoint.begin();
    const lease = await savepoint.lease(request);
    return {
      runner: lease.runner,
      wire: lease.wire,
      connection: lease.connection,
      release: (failure) => {
        lease.release(failure);
        // Nobody awaits a release. If the savepoint cannot end, it fails the pin, and the next statement reports that.
        (failure instanceof DatabaseError ? savepoint.rollback() : savepoint.commit()).catch(() => undefined);
      },
    };
  }

  hold(request: LeaseRequest): Promise<Hold> {
    return this.pin.lease(request);
  }
}
