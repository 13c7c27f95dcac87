import type { QueryRunner } from 'typeorm';
import type { TransactionBoundary } from '../transaction-boundary.js';
import { Transaction } from '../transaction.js';
import type { ProxyEnvironment, QueryRunnerProxy } from './query-runner.proxy.js';
import { isInSavepoint, override } from './typeorm.internals.js';

/**
 * Wraps a transaction that a real QueryRunner began, and that its owner will end. Until then the runner's own methods
 * go through the wrapper, so that its statements queue with Artery's, a swallowed error cannot commit, and hooks run.
 */
export function adoptTransaction(
  environment: ProxyEnvironment,
  runner: QueryRunner,
  client: unknown,
  createProxy: (transaction: Transaction) => QueryRunnerProxy,
): Transaction {
  const direct = Object.create(runner, { query: { value: runner.query.bind(runner) } }) as QueryRunner;
  const own = {
    commit: runner.commitTransaction.bind(runner),
    rollback: runner.rollbackTransaction.bind(runner),
    release: runner.release.bind(runner),
  };
  const boundary: TransactionBoundary = {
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
  const lease = {
    runner: direct,
    client,
    connection: environment.dialect.connectionOf(client, runner),
    release: () => {},
  };
  const tenant = environment.tenancy?.capture();
  const transaction = new Transaction(environment, lease, { boundary, silent: true, byTypeOrm: true }, tenant);
  if (tenant?.settings) transaction.sender.defer(...tenant.settings.statements);
  // Its owner decides when it ends; until then a failed transaction refuses statements.
  transaction.onAbort = () => {};
  const proxy = createProxy(transaction);
  const proxied = proxy.runner;

  const restore = override(runner, {
    query: proxied.query.bind(proxied),
    startTransaction: proxied.startTransaction.bind(proxied),
    commitTransaction: () => {
      if (proxy.started.length > 0) return proxied.commitTransaction();
      if (isInSavepoint(runner)) return own.commit();
      committing = true;
      return transaction.commit();
    },
    rollbackTransaction: () => {
      if (proxy.started.length > 0) return proxied.rollbackTransaction();
      if (!isInSavepoint(runner)) return transaction.rollback();
      // The runner opened this savepoint before Artery joined, so rolling it back undoes whatever failed.
      transaction.failure = undefined;
      return own.rollback();
    },
    release: () => transaction.rollback().then(own.release),
  });
  return transaction;
}
