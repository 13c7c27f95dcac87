import { Inject, Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { attributeError } from '../errors/attribute-error.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { ArteryTransactions } from '../transaction/artery-transactions.js';
import { Databases } from '../transaction/databases.js';
import { unsupportedPropagation } from '../transaction/propagation.js';
import type { TransactionOptions } from '../transaction/transaction-options.js';
import { claim, registerOwner, type TransactionalOwner } from '../transaction/transactional-owner.js';
import { transactionalMethodsOf } from '../transaction/transactional.decorator.js';
import { ARTERY_OPTIONS } from './artery-options.js';
import {
  isBuilt,
  providersOf,
  upstreamOf,
  watchProvidedValues,
  whenBuilt,
  type ProviderWrapper,
} from './nest-container.js';

/**
 * Serves the `@Transactional` methods of one app's instances. It injects nothing that takes time to build, so that it
 * is there before any factory can call one.
 */
@Injectable()
export class TransactionalBinder implements TransactionalOwner, OnModuleInit, OnApplicationShutdown {
  state: TransactionalOwner['state'] = 'starting';
  private readonly providedPrototypes = new Set<object>();
  private transactions: ArteryTransactions | undefined;

  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {
    registerOwner(modules, this);
    watchProvidedValues(modules, (value) => {
      if (claim(value, this) && this.state === 'starting') this.providedPrototypes.add(Reflect.getPrototypeOf(value)!);
    });
  }

  async run(instance: object, statement: string, work: () => unknown, options: TransactionOptions): Promise<unknown> {
    if (!this.transactions) {
      const provider = this.databasesProvider();
      const databases: unknown = isBuilt(provider) ? provider.instance : await this.waitFor(instance, statement);
      this.transactions = new ArteryTransactions(databases as Databases);
    }
    return await this.transactions.runAs(statement, work, options);
  }

  onModuleInit(): void {
    const wrappers = [...this.modules.values()].flatMap((host) => [
      ...host.providers.values(),
      ...host.controllers.values(),
      ...host.injectables.values(),
    ]);
    const classes = wrappers.flatMap((wrapper) => (wrapper.isNotMetatype ? [] : [wrapper.metatype!.prototype]));
    for (const prototype of new Set([...(classes as object[]), ...this.providedPrototypes])) this.check(prototype);
    this.state = 'running';
  }

  onApplicationShutdown(): void {
    this.state = 'closed';
  }

  private check(prototype: object): void {
    for (const [key, options] of transactionalMethodsOf(prototype)) {
      try {
        const { dialect } = (this.databasesProvider().instance as Databases).get(options.dataSource);
        const fault = unsupportedPropagation(dialect, options);
        if (fault) throw new DefinitionError(fault);
      } catch (error) {
        throw attributeError(error, `${prototype.constructor.name}.${String(key)}`);
      }
    }
  }

  private databasesProvider(): ProviderWrapper {
    return providersOf(this.modules, Databases)[0];
  }

  private waitFor(caller: object, statement: string): Promise<unknown> {
    const [options] = providersOf(this.modules, ARTERY_OPTIONS);
    if ([...upstreamOf(options)].some(({ instance }) => instance === caller)) {
      throw new DefinitionError(
        "A transaction needs Artery's options, which are waiting for this provider. " +
          'Keep @Transactional off the methods that the factory of ArteryModule.forRootAsync calls.',
        { statement },
      );
    }
    return whenBuilt(this.databasesProvider());
  }
}
