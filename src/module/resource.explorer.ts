import { Inject, Injectable, Scope } from '@nestjs/common';
import { DiscoveryService, ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf, ownDeclarations } from '../resource/member-declaration.js';
import { injectionListOf, scopeOptionsOf } from '../resource/nest-injection.js';
import { definitionOf, RESOURCE_DISCOVERY } from '../resource/resource-definition.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import { FEATURE_RESOURCES, type FeatureResource } from './feature.providers.js';
import { replaceWithFactory, type HostModule, type ProviderWrapper } from './nest-container.js';
import { registrationOf, type Registration } from './registration.js';
import { ResourceAssembler } from './resource.assembler.js';

export interface DiscoveredResource {
  readonly registration: Registration;
  readonly wrapper: ProviderWrapper;
  /** Whether a test or the app has put something else under the resource's token. */
  readonly overridden: boolean;
}

/** Finds the resources among an app's providers, and swaps each plain class for a factory that returns its proxy. */
@Injectable()
export class ResourceExplorer {
  private readonly discovered = new Map<ProviderWrapper, DiscoveredResource>();
  private readonly providersSeen = new WeakMap<HostModule, number>();

  constructor(
    @Inject(DiscoveryService) private readonly discovery: DiscoveryService,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ResourceAssembler) private readonly assembler: ResourceAssembler,
  ) {}

  /**
   * Looks only at modules that are new, as a lazily loaded one is. It must not throw: its caller is an optional
   * dependency of each resource, and Nest 10 swallows the errors of those.
   */
  explore(): void {
    for (const host of this.modules.values()) {
      if (this.providersSeen.get(host) === host.providers.size) continue;
      this.providersSeen.set(host, host.providers.size);
      const listed = host.providers.get(FEATURE_RESOURCES)?.instance as (() => FeatureResource[]) | undefined;
      const features = new Map<unknown, FeatureResource>(listed?.().map((item) => [item.registration.resource, item]));
      for (const wrapper of this.discovery.getProviders({}, [host])) {
        const found = this.discovered.get(wrapper) ?? this.inspect(wrapper, features.get(wrapper.token));
        if (found) this.discovered.set(wrapper, found);
      }
    }
  }

  resources(): DiscoveredResource[] {
    this.explore();
    // Nest removes a lazy module that fails to load.
    const present = new Set<HostModule | undefined>(this.modules.values());
    return [...this.discovered.values()].filter(({ wrapper }) => present.has(wrapper.host));
  }

  /** Compiles every resource, also those that Nest builds only on demand. */
  async compileAll(): Promise<void> {
    const active = this.resources().filter(({ overridden }) => !overridden);
    active.forEach(checkScopeSurvived);
    this.discovery.getProviders().forEach(checkHasResourceDecorator);
    await Promise.all(active.map(({ registration }) => this.assembler.handlersOf(registration)));
  }

  private inspect(wrapper: ProviderWrapper, feature: FeatureResource | undefined): DiscoveredResource | undefined {
    const definition = definitionOf(wrapper.metatype);
    if (definition) {
      const resource = wrapper.metatype as ResourceClass;
      const { dataSource, lazy } = feature?.registration ?? {};
      const own = registrationOf(resource, definition, { dataSource, lazy });
      const registration = { ...own, name: feature?.registration.name ?? own.name };
      replaceWithFactory(wrapper, {
        inject: injectionListOf(resource, RESOURCE_DISCOVERY),
        useFactory: (...injected: unknown[]) => this.assembler.build(registration, injected),
      });
      return { registration, wrapper, overridden: false };
    }
    if (feature)
      return { registration: feature.registration, wrapper, overridden: wrapper.metatype !== feature.useFactory };

    const replaced = wrapper.isAlias ? undefined : definitionOf(wrapper.token);
    return (
      replaced && { registration: registrationOf(wrapper.token as ResourceClass, replaced), wrapper, overridden: true }
    );
  }
}

function checkHasResourceDecorator({ metatype, inject }: ProviderWrapper): void {
  const prototype = inject ? undefined : (metatype?.prototype as object | undefined);
  if (!prototype || ownDeclarations(prototype).length === 0 || definitionOf(metatype)) return;
  throw new DefinitionError(
    'The class has statements, but is no resource. Mark it @ArteryResource(), or with the decorator of its kind.',
    {
      statement: firstMemberOf(metatype as ResourceClass),
    },
  );
}

/** `@Injectable()` above the resource decorator erases its scope, and one instance would serve every request. */
function checkScopeSurvived({ registration: { resource, definition }, wrapper }: DiscoveredResource): void {
  const wanted = definition.options.scope ?? Scope.DEFAULT;
  const isSingleton = (wrapper.scope ?? Scope.DEFAULT) === Scope.DEFAULT;
  if (wanted !== Scope.DEFAULT && isSingleton && scopeOptionsOf(resource).scope === undefined) {
    throw new DefinitionError(
      '@Injectable() undoes the scope that the resource decorator sets. Remove @Injectable().',
      {
        statement: firstMemberOf(resource),
      },
    );
  }
}
