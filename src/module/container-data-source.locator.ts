import { AsyncLocalStorage } from 'node:async_hooks';
import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { DefinitionError } from '../errors/usage.errors.js';
import type { DataSourceLocator } from '../transaction/databases.js';
import { transactionalMethodsOf } from '../transaction/transactional.decorator.js';
import {
  describePath,
  factoriesOfApp,
  isBuilt,
  pathsFrom,
  providersOf,
  upstreamOf,
  whenBuilt,
  wrapFactory,
  type ProviderWrapper,
} from './nest-container.js';

const DEFAULT = 'default';
const SUFFIX = 'DataSource';
/** A factory that starts a statement and does not await it is no cycle, so it gets this long to finish. */
const FACTORY_GRACE_MS = 2000;

/** Finds DataSources under the tokens that `TypeOrmModule` gives them. */
@Injectable()
export class ContainerDataSourceLocator implements DataSourceLocator {
  private known = new Map<string, ProviderWrapper>();
  private modulesSeen = 0;
  private readonly runningFactory = new AsyncLocalStorage<ProviderWrapper>();
  private factoriesRunning = 0;

  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {
    for (const provider of factoriesOfApp(modules)) {
      const unwrap = wrapFactory(provider, (run) => {
        unwrap();
        return this.mayAwaitOwnDataSource(provider) ? this.track(provider, run) : run();
      });
    }
  }

  names(): string[] {
    return [...this.providers().keys()];
  }

  locate(name: string | undefined): DataSource | Promise<DataSource> {
    const wrapper = this.providerNamed(name);
    if (!wrapper) throw new DefinitionError(this.explainMissing(name));
    return isBuilt(wrapper) ? (wrapper.instance as DataSource) : this.waitFor(wrapper);
  }

  providerNamed(name: string | undefined): ProviderWrapper | undefined {
    const providers = this.providers();
    return name === undefined && providers.size === 1 ? [...providers.values()][0] : providers.get(name ?? DEFAULT);
  }

  /** Refuses to wait for ever where the DataSource is itself waiting for the factory that asks for it. */
  private async waitFor(dataSource: ProviderWrapper): Promise<DataSource> {
    const caller = this.runningFactory.getStore();
    const path = caller && pathsFrom([dataSource], upstreamOf).get(caller);
    const built = whenBuilt(dataSource) as Promise<DataSource>;
    if (!path) return await built;
    let timer: NodeJS.Timeout | undefined;
    const cycle = new Promise<never>((_, reject) => {
      const error = new DefinitionError(
        `the DataSource waits for the provider that makes this call: ${describePath(path)}. ` +
          'Take its options from another DataSource, or make the call in onModuleInit.',
      );
      timer = setTimeout(() => isBuilt(caller) || reject(error), FACTORY_GRACE_MS);
    });
    return await Promise.race([built, cycle]).finally(() => clearTimeout(timer));
  }

  /** Only such factories are tracked, because before Node 24 an AsyncLocalStorage in use slows every promise. */
  private mayAwaitOwnDataSource(factory: ProviderWrapper): boolean {
    const waiting = [...this.providers().values()].filter((dataSource) => !isBuilt(dataSource));
    if (!pathsFrom(waiting.flatMap(upstreamOf), upstreamOf).has(factory)) return false;
    return [...pathsFrom([factory], upstreamOf).keys()].some(
      ({ token, metatype, isNotMetatype }) =>
        token === ContainerDataSourceLocator ||
        (!isNotMetatype && [...transactionalMethodsOf(metatype!.prototype as object)].length > 0),
    );
  }

  private async track(factory: ProviderWrapper, run: () => unknown): Promise<unknown> {
    this.factoriesRunning++;
    try {
      return await this.runningFactory.run(factory, run);
    } finally {
      if (--this.factoriesRunning === 0) this.runningFactory.disable();
    }
  }

  private explainMissing(name: string | undefined): string {
    const names = this.names().map((known) => `'${known}'`);
    if (names.length === 0) {
      return 'the app has no TypeORM DataSource. Add TypeOrmModule.forRoot({ ... }) to the imports of the root module.';
    }
    return name === undefined
      ? `the app has several DataSources and no default one. Set dataSource to one of: ${names.join(', ')}.`
      : `the app has no DataSource named '${name}'. Set dataSource to one of: ${names.join(', ')}. ` +
          'With TypeOrmModule.forRootAsync, the name goes beside useFactory.';
  }

  private providers(): Map<string, ProviderWrapper> {
    if (this.modulesSeen === this.modules.size) return this.known;
    const known = new Map<string, ProviderWrapper>();
    const byClass = providersOf(this.modules, DataSource).at(0);
    if (byClass) known.set(DEFAULT, byClass);
    for (const { providers } of this.modules.values()) {
      for (const [token, wrapper] of providers) {
        if (typeof token !== 'string' || !token.endsWith(SUFFIX)) continue;
        const name = token.slice(0, -SUFFIX.length);
        // Anything may be called "...DataSource"; only TypeORM's comes with an entity manager.
        if (providers.has(`${name}EntityManager`)) known.set(name, wrapper);
      }
    }
    this.modulesSeen = this.modules.size;
    return (this.known = known);
  }
}
