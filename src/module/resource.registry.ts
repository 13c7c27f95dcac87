import { Inject, Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import { isBuilt, isScoped } from './nest-container.js';
import { ResourceExplorer, type DiscoveredResource } from './resource.explorer.js';

/** One entry of `ResourceRegistry.list`. */
export interface RegisteredResource {
  /** The name that the resource is injected by. */
  readonly name: string;
  /** The class of the resource. */
  readonly resource: ResourceClass;
}

const DISTINGUISHING = ['resource', 'dataSource', 'factory'] as const;

/** Finds an app's resources at run time, by name or by class, whichever module holds them. */
@Injectable()
export class ResourceRegistry implements OnApplicationShutdown {
  private closed = false;

  /** @internal */
  constructor(@Inject(ResourceExplorer) private readonly explorer: ResourceExplorer) {}

  /**
   * Gives the instance of a resource, by its name or its class.
   *
   * @example
   * ```ts
   * const tracks = registry.get(TrackResource);
   * const same = registry.get<TrackResource>('trackResource');
   * ```
   * @throws InvalidArgumentError if the app has no such resource, or several that differ.
   * @throws DefinitionError if the resource is request-scoped, transient or not built yet, or the app is closed.
   */
  get<Resource extends object = object>(nameOrClass: string | ResourceClass<Resource>): Resource {
    const matches = this.matching(nameOrClass);
    const label = typeof nameOrClass === 'function' ? nameOrClass.name : `'${String(nameOrClass)}'`;
    if (matches.length === 0) {
      const names = new Set(this.list().map(({ name }) => name));
      throw new InvalidArgumentError(`There is no resource ${label}. The app has: ${[...names].join(', ') || 'none'}.`);
    }
    const [{ registration, wrapper }] = matches;
    const differs = ({ registration: other }: DiscoveredResource): boolean =>
      DISTINGUISHING.some((key) => other[key] !== registration[key]);
    if (matches.some(differs)) {
      throw new InvalidArgumentError(
        `The resource ${label} is ambiguous: ${matches.map(describe).join('; ')}. Give each its own name, and ask by that.`,
      );
    }
    if (isScoped(wrapper) || (!isBuilt(wrapper) && !wrapper.isDependencyTreeStatic())) {
      throw new DefinitionError(
        `The resource ${label} is request-scoped or transient, so it has no single instance. Inject it, or use ModuleRef.resolve().`,
      );
    }
    if (!isBuilt(wrapper)) {
      throw new DefinitionError(`The resource ${label} is not built yet. Inject it, or ask from onModuleInit onwards.`);
    }
    return wrapper.instance as Resource;
  }

  /**
   * Tells whether the app has a resource of this name or class.
   *
   * @example
   * ```ts
   * if (registry.has('trackResource')) console.log('Tracks are served.');
   * ```
   * @throws DefinitionError if the app is closed.
   */
  has(nameOrClass: string | ResourceClass): boolean {
    return this.matching(nameOrClass).length > 0;
  }

  /**
   * Gives each resource once, in the order of their names.
   *
   * @example
   * ```ts
   * const names = registry.list().map(({ name }) => name);
   * ```
   * @throws DefinitionError if the app is closed.
   */
  list(): RegisteredResource[] {
    const byName = new Map<string, Set<ResourceClass>>();
    for (const { registration } of this.resources()) {
      byName.set(registration.name, (byName.get(registration.name) ?? new Set()).add(registration.resource));
    }
    return [...byName]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([name, classes]) => [...classes].map((resource) => ({ name, resource })));
  }

  /** Nest calls this when the app closes. The registry then refuses every call. */
  onApplicationShutdown(): void {
    this.closed = true;
  }

  private matching(nameOrClass: string | ResourceClass): DiscoveredResource[] {
    return this.resources().filter(({ registration: { name, resource }, wrapper }) =>
      typeof nameOrClass === 'string'
        ? name === nameOrClass
        : resource === nameOrClass || wrapper.token === nameOrClass,
    );
  }

  private resources(): DiscoveredResource[] {
    if (this.closed) throw new DefinitionError('The app is closed, and its resources with it. Ask a running app.');
    return this.explorer.resources();
  }
}

function describe({ registration: { resource, name, dataSource } }: DiscoveredResource): string {
  return `${resource.name} as '${name}'${dataSource === undefined ? '' : ` on DataSource '${dataSource}'`}`;
}
