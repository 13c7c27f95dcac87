import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { attributeError } from '../errors/attribute-error.js';
import { InvalidArgumentError, TransactionError } from '../errors/usage.errors.js';
import { Database } from './database.js';
import { Databases } from './databases.js';
import { runWithPropagation } from './propagation.js';
import { runHooks } from './transaction-hooks.js';
import { faultOfTransactionOptions, type TransactionOptions } from './transaction-options.js';
import { dataSourceOf } from './typeorm/typeorm.internals.js';

/** Transactions as function calls. Resources, templates and TypeORM's repositories that are called inside take part. */
@Injectable()
export class ArteryTransactions {
  /** @internal */
  constructor(@Inject(Databases) private readonly databases: Databases) {}

  /**
   * Runs `fn` in a transaction, which commits when `fn` returns and rolls back when it throws. By default it joins a
   * transaction that is already open.
   *
   * @example
   * ```ts
   * await transactions.run(async () => {
   *   await tracks.deleteWhere({ albumId });
   *   await albums.deleteById(albumId);
   * }, { isolation: 'SERIALIZABLE', retries: 3 });
   * ```
   * @throws TransactionError if the transaction could not commit, or the call breaks its `propagation` rule.
   * @throws SerializationError if it collides with another transaction, and has no `retries` left.
   * @throws QueryTimeoutError if it takes longer than `timeoutMs`.
   * @throws InvalidArgumentError if `fn` is not a function, or an option is wrong.
   */
  run<Result>(fn: () => Result | Promise<Result>, options: TransactionOptions = {}): Promise<Result> {
    return this.runAs(undefined, fn, options);
  }

  /** @internal Names the caller in errors. */
  async runAs<Result>(
    statement: string | undefined,
    fn: () => Result | Promise<Result>,
    options: TransactionOptions,
  ): Promise<Result> {
    checkFunction('run', fn);
    const fault = faultOfTransactionOptions(options);
    if (fault) throw new InvalidArgumentError(fault, { statement });
    let database: Database;
    try {
      // An await would let a caller that does not await this call end its transaction first.
      const found = this.databases.resolve(options.dataSource);
      database = found instanceof Database ? found : await found;
    } catch (error) {
      throw attributeError(error, statement);
    }
    return await runWithPropagation(database, fn, options, statement);
  }

  /**
   * Runs `fn` once the caller's transaction has committed, outside it. With no transaction, it runs at once.
   *
   * @example
   * ```ts
   * await transactions.run(async () => {
   *   const album = await albums.insert({ title: 'Dawn' });
   *   transactions.afterCommit(() => console.log(`Album ${album.id} is stored.`));
   * });
   * ```
   * @throws InvalidArgumentError if `fn` is not a function.
   */
  afterCommit(fn: () => unknown): void {
    checkFunction('afterCommit', fn);
    const transaction = this.databases.innermost();
    if (transaction) transaction.hooks.add('committed', fn);
    else void runHooks([fn]);
  }

  /**
   * Runs `fn` once the caller's transaction or savepoint has rolled back. With no transaction, it never runs.
   *
   * @example
   * ```ts
   * await transactions.run(async () => {
   *   transactions.afterRollback(() => console.log('The album is not stored.'));
   *   await albums.insert({ title: 'Dawn' });
   * });
   * ```
   * @throws InvalidArgumentError if `fn` is not a function.
   */
  afterRollback(fn: () => unknown): void {
    checkFunction('afterRollback', fn);
    this.databases.innermost()?.hooks.add('rolledBack', fn);
  }

  /**
   * Runs `fn` in a transaction that you opened on a TypeORM QueryRunner. You still commit it or roll it back yourself.
   *
   * @example
   * ```ts
   * await queryRunner.startTransaction();
   * await transactions.join(queryRunner.manager, () => tracks.deleteById(id));
   * await queryRunner.commitTransaction();
   * ```
   * @throws TransactionError if the manager is in no open transaction.
   * @throws InvalidArgumentError if the manager belongs to none of the app's DataSources.
   */
  async join<Result>(entityManager: EntityManager, fn: () => Result | Promise<Result>): Promise<Result> {
    checkFunction('join', fn);
    const dataSource = dataSourceOf(entityManager);
    if (!this.databases.of(dataSource)) await this.databases.resolveAll();
    const database = this.databases.of(dataSource);
    if (!database) {
      throw new InvalidArgumentError(
        "ArteryTransactions.join needs an EntityManager of one of this app's DataSources, such as queryRunner.manager.",
      );
    }
    const transaction = database.bridge.transactionOf(entityManager);
    if (!transaction?.isOpen) {
      throw new TransactionError(
        'The EntityManager given to join is in no open transaction. Await queryRunner.startTransaction() first.',
      );
    }
    return await database.context.inside(transaction, fn);
  }
}

function checkFunction(method: string, fn: unknown): void {
  if (typeof fn !== 'function') {
    throw new InvalidArgumentError(`ArteryTransactions.${method} takes a function, not its result: pass () => work().`);
  }
}
