import { Inject, Injectable } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { DefinitionError } from '../errors/usage.errors.js';
import type { DataSourceLocator } from '../transaction/databases.js';
import { isBuilt, providersOf, whenBuilt, type ProviderWrapper } from './nest-container.js';

const DEFAULT = 'default';
const SUFFIX = 'DataSource';

/** Finds DataSources under the tokens that `TypeOrmModule` gives them. */
@Injectable()
export class ContainerDataSourceLocator implements DataSourceLocator {
  private known = new Map<string, ProviderWrapper>();
  private modulesSeen = 0;

  constructor(@Inject(ModulesContainer) private readonly modules: ModulesContainer) {}

  names(): string[] {
    return [...this.providers().keys()];
  }

  locate(name: string | undefined): DataSource | Promise<DataSource> {
    const wrapper = this.providerNamed(name);
    if (!wrapper) throw new DefinitionError(this.explainMissing(name));
    return isBuilt(wrapper) ? (wrapper.instance as DataSource) : (whenBuilt(wrapper) as Promise<DataSource>);
  }

  providerNamed(name: string | undefined): ProviderWrapper | undefined {
    const providers = this.providers();
    return name === undefined && providers.size === 1 ? [...providers.values()][0] : providers.get(name ?? DEFAULT);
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
