import { Module, Scope, type DynamicModule, type Provider, type Type } from '@nestjs/common';
import { DiscoveryModule, ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { RESOURCE_GATE } from '../resource/resource-definition.js';
import { ARTERY_OPTIONS, type ArteryAsyncOptions } from './artery-options.js';
import { CollaboratorFinder } from './collaborator.finder.js';
import { ContainerDataSourceLocator } from './container-data-source.locator.js';
import { DeadlockWatch } from './deadlock.watch.js';
import { moduleIdentity } from './feature.providers.js';
import { InterceptorLoader } from './interceptor.loader.js';
import { providersOf } from './nest-container.js';
import { ResourceAssembler } from './resource.assembler.js';
import { ResourceExplorer } from './resource.explorer.js';
import { ResourceRegistry } from './resource.registry.js';
import { rootOptionsProviders } from './root-options.providers.js';
import { sqlProviders } from './sql.providers.js';

/** Transient, so that it runs again for the resources of a module that is loaded later. */
const gate: Provider = {
  provide: RESOURCE_GATE,
  scope: Scope.TRANSIENT,
  inject: [ResourceExplorer],
  useFactory(explorer: ResourceExplorer): object {
    explorer.explore();
    return {};
  },
};

/** Nothing depends on this provider, so it can wait for everything that may depend on a resource. */
const startUpCheck: Provider = {
  provide: Symbol('ArteryStartUpCheck'),
  inject: [ModulesContainer, ResourceExplorer, CollaboratorFinder, DeadlockWatch],
  async useFactory(
    modules: ModulesContainer,
    explorer: ResourceExplorer,
    collaborators: CollaboratorFinder,
    watch: DeadlockWatch,
  ): Promise<void> {
    if (providersOf(modules, RESOURCE_GATE).length > 1) {
      throw new DefinitionError(
        'ArteryModule.forRoot() is imported more than once. Keep the one in the root module, and use forFeature() elsewhere.',
      );
    }
    const interceptors = collaborators.find(InterceptorLoader).then((loader) => loader.load());
    await watch.during(Promise.all([explorer.compileAll(), interceptors]));
  },
};

function interceptorProvider(type: Type): Provider {
  const useFactory = (finder: CollaboratorFinder): Promise<unknown> => finder.provideUnlessProvided(type, useFactory);
  return { provide: type, inject: [CollaboratorFinder], useFactory };
}

/** What there is one of in an app. */
@Module({})
export class ArteryCoreModule {
  static register(options: ArteryAsyncOptions, interceptors: readonly Type[]): DynamicModule {
    const sql = sqlProviders(ARTERY_OPTIONS, ContainerDataSourceLocator);
    return {
      module: ArteryCoreModule,
      global: true,
      imports: [DiscoveryModule, ...(options.imports ?? [])],
      providers: [
        moduleIdentity(),
        ...rootOptionsProviders(options),
        ...interceptors.map(interceptorProvider),
        CollaboratorFinder,
        ContainerDataSourceLocator,
        DeadlockWatch,
        InterceptorLoader,
        ResourceAssembler,
        ResourceExplorer,
        ResourceRegistry,
        gate,
        startUpCheck,
        ...sql.providers,
      ],
      exports: [RESOURCE_GATE, ResourceAssembler, ResourceRegistry, ...sql.exports],
    };
  }
}
