import { Inject, Injectable, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf } from '../resource/member-declaration.js';
import { dependenciesOf, tokenOf } from '../resource/nest-injection.js';
import { Databases } from '../transaction/databases.js';
import { CollaboratorFinder } from './collaborator.finder.js';
import { ContainerDataSourceLocator } from './container-data-source.locator.js';
import { InterceptorLoader, type WaitingCall } from './interceptor.loader.js';
import {
  describePath,
  isBuilt,
  pathsFrom,
  providersOf,
  upstreamOf,
  type Dependencies,
  type ProviderWrapper,
} from './nest-container.js';
import type { Registration } from './registration.js';
import { ResourceExplorer } from './resource.explorer.js';

const INTERVAL_MS = 100;
/** How long a call may wait for a provider that seems to wait for it. The provider may be merely slow. */
const MAX_WAIT_MS = 10_000;

/**
 * Keeps start-up from hanging on a cycle that Nest cannot see. A resource waits for the root options, its factory and
 * its DataSource without injecting them, and a call of a resource waits for the interceptors.
 */
@Injectable()
export class DeadlockWatch {
  private readonly waitedMs = new WeakMap<WaitingCall, number>();

  constructor(
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ResourceExplorer) private readonly explorer: ResourceExplorer,
    @Inject(ContainerDataSourceLocator) private readonly dataSources: ContainerDataSourceLocator,
  ) {}

  /** Checks on a timer, because Nest looks up each provider's dependencies bit by bit as start-up goes on. */
  async during(startUp: Promise<unknown>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadlock = new Promise<never>((_, reject) => {
      timer = setInterval(() => {
        const dependencies = this.dependencies();
        const error = this.findResourceCycle(dependencies) ?? this.checkWaitingCalls(dependencies);
        if (error) reject(error);
      }, INTERVAL_MS);
    });
    await Promise.race([startUp, deadlock]).finally(() => clearInterval(timer));
  }

  /** What Nest knows of each provider's dependencies, and what each resource waits for besides. */
  private dependencies(): Dependencies {
    const waiting = this.explorer.resources().filter(({ overridden, wrapper }) => !overridden && !isBuilt(wrapper));
    const awaited = new Map(waiting.map(({ wrapper, registration }) => [wrapper, this.awaitedBy(registration)]));
    return (provider) => [...upstreamOf(provider), ...(awaited.get(provider) ?? [])];
  }

  private findResourceCycle(dependencies: Dependencies): DefinitionError | undefined {
    const waitsFor = unbuilt(dependencies);
    for (const { wrapper, registration, overridden } of this.explorer.resources()) {
      if (overridden || isBuilt(wrapper)) continue;
      const cycle = pathsFrom(waitsFor(wrapper), waitsFor).get(wrapper);
      if (!cycle) continue;
      return new DefinitionError(
        `the resource waits for itself: ${describePath([wrapper, ...cycle])}. ` +
          'The options of its DataSource, of its factory and of ArteryModule are needed before it can be built: ' +
          'take them from a provider that does not inject it.',
        { statement: firstMemberOf(registration.resource) },
      );
    }
    return undefined;
  }

  /**
   * A call waits for the interceptors, which may wait for a provider that awaits the call. If that provider's factory
   * made the call, the call goes ahead with no interceptors. If not, only a long wait shows that it is a cycle.
   */
  private checkWaitingCalls(dependencies: Dependencies): DefinitionError | undefined {
    const [provider] = providersOf(this.modules, InterceptorLoader);
    if (!isBuilt(provider)) return undefined;
    const loader = provider.instance as InterceptorLoader;
    if (loader.waitingCalls.size === 0) return undefined;

    const waitsFor = unbuilt(dependencies);
    const needed = loader.types.flatMap((type) => this.neededToBuild(type)).filter((each) => !isBuilt(each));
    const blockers = pathsFrom(needed, waitsFor);
    for (const waiting of loader.waitingCalls) {
      if (waiting.caller && blockers.has(waiting.caller)) {
        loader.exempt(waiting.caller);
        continue;
      }
      const waitedMs = (this.waitedMs.get(waiting) ?? 0) + INTERVAL_MS;
      this.waitedMs.set(waiting, waitedMs);
      if (waitedMs < MAX_WAIT_MS) continue;

      const { resource, method } = waiting.call;
      const called = this.explorer.resources().filter(({ registration }) => registration.resource === resource);
      for (const [blocker, path] of blockers) {
        if (waitsFor(blocker).length > 0) continue;
        const upstream = pathsFrom(dependencies(blocker), dependencies);
        if (!called.some(({ wrapper }) => upstream.has(wrapper))) continue;
        return new DefinitionError(
          `the call has waited ${MAX_WAIT_MS / 1000} s for the interceptors, which wait for ${describePath(path)}. ` +
            'That provider seems to await this call. Make the call in its own useFactory or in onModuleInit, or let ' +
            'the interceptor fetch the provider from ModuleRef when it is needed.',
          { statement: `${resource.name}.${method}` },
        );
      }
    }
    return undefined;
  }

  private awaitedBy({ factory, dataSource }: Registration): ProviderWrapper[] {
    const provided = providersOf(this.modules, factory).at(0);
    const injected = provided ? upstreamOf(provided) : this.injectedInto(factory);
    // A DataSource may take its options from a resource that needs no database, such as an HTTP resource.
    const asksForDatabase = injected.some(({ token }) => token === Databases);
    const database = asksForDatabase ? this.dataSources.providerNamed(dataSource) : undefined;
    return [
      ...providersOf(this.modules, InterceptorLoader),
      ...(provided ? [provided] : injected),
      ...(database ? [database] : []),
    ];
  }

  /** The app's provider of an interceptor or, where Artery builds the interceptor, what it injects. */
  private neededToBuild(interceptor: Type): ProviderWrapper[] {
    const isArterys = (provider: ProviderWrapper): boolean => provider.inject?.[0] === CollaboratorFinder;
    const provided = providersOf(this.modules, interceptor).find((provider) => !isArterys(provider));
    return provided ? [provided] : this.injectedInto(interceptor);
  }

  /** For a class that nobody provides. A token that several modules export is left out, since Nest's choice is unknown. */
  private injectedInto(type: Type): ProviderWrapper[] {
    return dependenciesOf(type).flatMap((dependency) => {
      const all = providersOf(this.modules, tokenOf(dependency));
      const candidates = all.length > 1 ? all.filter(({ host, token }) => host?.exports.has(token)) : all;
      return candidates.length === 1 && !candidates[0].forwardRef ? candidates : [];
    });
  }
}

function unbuilt(dependencies: Dependencies): Dependencies {
  return (provider) => dependencies(provider).filter((needed) => !isBuilt(needed));
}
