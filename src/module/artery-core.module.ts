import { Module, Scope, type DynamicModule, type Provider, type Type } from '@nestjs/common';
import { DiscoveryModule, ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { RESOURCE_DISCOVERY } from '../resource/resource-definition.js';
import {
  ARTERY_OPTIONS,
  type ArteryAsyncOptions,
  type ArteryOptionsFactory,
  type ArteryRuntimeOptions,
} from './artery-options.js';
import { CollaboratorFinder } from './collaborator.finder.js';
import { ContainerDataSourceLocator } from './container-data-source.locator.js';
import { DeadlockWatch } from './deadlock.watch.js';
import { moduleIdentity } from './feature.providers.js';
import { InterceptorLoader } from './interceptor.loader.js';
import { providersOf } from './nest-container.js';
import { ResourceAssembler } from './resource.assembler.js';
import { ResourceExplorer } from './resource.explorer.js';
import { ResourceRegistry } from './resource.registry.js';
import { sqlProviders } from './sql.providers.js';

/** Finds the resources before any is built. It is transient, so that it runs again for a lazily loaded module. */
const discovery: Provider = {
  provide: RESOURCE_DISCOVERY,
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
    if (providersOf(modules, RESOURCE_DISCOVERY).length > 1) {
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

/** The global module behind `forRoot`. It holds the providers that an app has exactly one of. */
@Module({})
export class ArteryCoreModule {
  static register(options: ArteryAsyncOptions, interceptors: readonly Type[]): DynamicModule {
    const sql = sqlProviders();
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
        discovery,
        startUpCheck,
        ...sql.providers,
      ],
      exports: [RESOURCE_DISCOVERY, ResourceAssembler, ResourceRegistry, ...sql.exports],
    };
  }
}

/** The providers that give `ARTERY_OPTIONS` its checked value. */
function rootOptionsProviders({ useFactory, useClass, useExisting, inject }: ArteryAsyncOptions): Provider[] {
  if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
    throw new DefinitionError('ArteryModule.forRootAsync() needs exactly one of useFactory, useClass and useExisting.');
  }
  const source = useClass ?? useExisting;
  const create = useFactory ?? ((factory: ArteryOptionsFactory): unknown => factory.createArteryOptions());
  const options: Provider = {
    provide: ARTERY_OPTIONS,
    inject: source ? [source] : inject,
    useFactory: async (...injected: [ArteryOptionsFactory]) => checkedOptions(await create(...injected)),
  };
  return useClass ? [useClass, options] : [options];
}

function checkedOptions(options: unknown): ArteryRuntimeOptions {
  if (typeof options !== 'object' || options === null) {
    throw new DefinitionError('The factory of ArteryModule.forRootAsync() must return an object of options.');
  }
  for (const early of ['scan', 'imports']) {
    if (Reflect.get(options, early) !== undefined) {
      throw new DefinitionError(
        `\`${early}\` is needed before any factory runs. Pass it to ArteryModule.forRootAsync() itself, beside the factory.`,
      );
    }
  }
  const { interceptors = [] } = options as { interceptors?: unknown };
  if (!Array.isArray(interceptors) || interceptors.some((type) => typeof type !== 'function')) {
    throw new DefinitionError(
      '`interceptors` must be a list of classes, not instances. If one is undefined, look for a circular import.',
    );
  }
  return options;
}
