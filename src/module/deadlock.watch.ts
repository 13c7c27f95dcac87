import { Inject, Injectable, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf } from '../resource/member-declaration.js';
import { dependenciesOf, tokenOf } from '../resource/nest-injection.js';
import { Databases } from '../transaction/databases.js';
import { ContainerDataSourceLocator } from './container-data-source.locator.js';
import { InterceptorLoader } from './interceptor.loader.js';
import { isBuilt, providersOf, upstreamOf, type ProviderWrapper } from './nest-container.js';
import type { Registration } from './registration.js';
import { ResourceExplorer } from './resource.explorer.js';

const INTERVAL_MS = 100;

/**
 * A resource waits for the root options, its factory and its DataSource without injecting them, so Nest cannot see a
 * cycle through those, and start-up would hang in silence.
 */
@Injectable()
export class DeadlockWatch {
  constructor(
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ResourceExplorer) private readonly explorer: ResourceExplorer,
    @Inject(ContainerDataSourceLocator) private readonly dataSources: ContainerDataSourceLocator,
  ) {}

  /** Looks again and again, since Nest finds a provider's injected properties only once it has its parameters. */
  async during(startUp: Promise<unknown>): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const deadlock = new Promise<never>((_, reject) => {
      timer = setInterval(() => {
        const error = this.findDeadlock();
        if (error) reject(error);
      }, INTERVAL_MS);
    });
    await Promise.race([startUp, deadlock]).finally(() => clearInterval(timer));
  }

  private findDeadlock(): DefinitionError | undefined {
    const waiting = this.explorer.resources().filter(({ overridden, wrapper }) => !overridden && !isBuilt(wrapper));
    const unseen = new Map(waiting.map(({ wrapper, registration }) => [wrapper, this.awaitedBy(registration)]));
    const waitsFor = (wrapper: ProviderWrapper): ProviderWrapper[] =>
      [...upstreamOf(wrapper), ...(unseen.get(wrapper) ?? [])].filter((needed) => !isBuilt(needed));

    for (const { wrapper, registration } of waiting) {
      const cycle = cycleThrough(wrapper, waitsFor);
      if (!cycle) continue;
      return new DefinitionError(
        `the resource waits for itself: ${cycle.map(({ name }) => String(name)).join(' -> ')}. ` +
          'The options of its DataSource, of its factory and of ArteryModule are needed before it can be built: ' +
          'take them from a provider that does not inject it.',
        { statement: firstMemberOf(registration.resource) },
      );
    }
    return undefined;
  }

  private awaitedBy({ factory, dataSource }: Registration): ProviderWrapper[] {
    const provided = providersOf(this.modules, factory).at(0);
    const injected = provided ? upstreamOf(provided) : this.injectedInto(factory);
    // A DataSource may well take its options from a resource of a kind that never asks for a database.
    const asksForDatabase = injected.some(({ token }) => token === Databases);
    const database = asksForDatabase ? this.dataSources.providerNamed(dataSource) : undefined;
    return [
      ...providersOf(this.modules, InterceptorLoader),
      ...(provided ? [provided] : injected),
      ...(database ? [database] : []),
    ];
  }

  /** For a class that nobody provides. A token that several modules hold is left out, since Nest's choice is unknown. */
  private injectedInto(type: Type): ProviderWrapper[] {
    return dependenciesOf(type)
      .map((dependency) => providersOf(this.modules, tokenOf(dependency)))
      .flatMap((candidates) => (candidates.length === 1 && !candidates[0].forwardRef ? candidates : []));
  }
}

function cycleThrough<Node>(start: Node, next: (node: Node) => Node[]): Node[] | undefined {
  const paths = new Map([[start, [start]]]);
  for (const [node, path] of paths) {
    for (const needed of next(node)) {
      if (needed === start) return [...path, start];
      if (!paths.has(needed)) paths.set(needed, [...path, needed]);
    }
  }
  return undefined;
}
