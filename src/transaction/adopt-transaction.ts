import type { QueryRunner } from 'typeorm';
import type { Boundary } from './boundary.js';
import type { Hold } from './origin.js';
import { Scope } from './scope.js';
import type { StandIn, StandInContext } from './stand-in.runner.js';
import { isInSavepoint, override } from './typeorm.internals.js';

/**
 * A scope for the transaction of a real QueryRunner, which its owner will end. Until then the runner's own methods go
 * through the scope, so that its statements queue with Artery's, a swallowed error cannot commit, and hooks run.
 */
export function adoptTransaction(
  context: StandInContext,
  runner: QueryRunner,
  connection: unknown,
  standInOf: (scope: Scope) => StandIn,
): Scope {
  const direct = Object.create(runner, { query: { value: runner.query.bind(runner) } }) as QueryRunner;
  const own = {
    commit: runner.commitTransaction.bind(runner),
    rollback: runner.rollbackTransaction.bind(runner),
    release: runner.release.bind(runner),
  };
  const boundary: Boundary = {
    begin: () => Promise.resolve(),
    commit: () => {
      restore();
      return own.commit().then(() => true);
    },
    rollback: async () => {
      restore();
      if (runner.isTransactionActive) await own.rollback();
      // The owner's catch block rolls back after a commit that failed, and must not get a second error for it.
      if (committing) {
        const once = override(runner, {
          rollbackTransaction: () => {
            once();
            return runner.isTransactionActive ? own.rollback() : Promise.resolve();
          },
        });
      }
    },
  };
  let committing = false;
  const hold: Hold = { runner: direct, connection, wire: context.dialect.wire(connection, runner), release: () => {} };
  const scope = new Scope(context, hold, { boundary, silent: true, byTypeOrm: true });
  // Its owner decides when it ends; until then a failed scope refuses statements.
  scope.onAbort = () => {};
  const standIn = standInOf(scope);
  const proxy = standIn.runner;

  const restore = override(runner, {
    query: proxy.query.bind(proxy),
    startTransaction: proxy.startTransaction.bind(proxy),
    commitTransaction: () => {
      if (standIn.started.length > 0) return proxy.commitTransaction();
      if (isInSavepoint(runner)) return own.commit();
      committing = true;
      return scope.commit();
    },
    rollbackTransaction: () => {
      if (standIn.started.length > 0) return proxy.rollbackTransaction();
      if (!isInSavepoint(runner)) return scope.rollback();
      // The savepoint is older than the scope, so it holds whatever failed.
      scope.failure = undefined;
      return own.rollback();
    },
    release: () => scope.rollback().then(own.release),
  });
  return scope;
}
