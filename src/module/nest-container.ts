// The one place in this layer that uses Nest's non-public members. Nest has no public way to swap a provider in a
// running app, nor to wait for one without naming it as a dependency before the container is built.
import { Scope, type FactoryProvider, type InjectionToken } from '@nestjs/common';
import { ModuleRef, type DiscoveryService, type ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { definitionOf, RESOURCE_DISCOVERY } from '../resource/resource-definition.js';

export type ProviderWrapper = ReturnType<DiscoveryService['getProviders']>[number];
export type Dependencies = (provider: ProviderWrapper) => ProviderWrapper[];
export type HostModule = NonNullable<ReturnType<ModulesContainer['get']>>;

export function providersOf(modules: ModulesContainer, token: InjectionToken): ProviderWrapper[] {
  return [...modules.values()].flatMap((host) => host.providers.get(token) ?? []);
}

export function moduleRefBeside({ host }: ProviderWrapper): ModuleRef {
  return host?.providers.get(ModuleRef)?.instance as ModuleRef;
}

/** Replaces a provider in the way that `overrideProvider` does. */
export function replaceWithFactory(
  wrapper: ProviderWrapper,
  factory: Pick<FactoryProvider, 'useFactory' | 'inject'>,
): void {
  const { token, scope, durable } = wrapper;
  const progress = wrapper.getInstanceByContextId(STATIC_CONTEXT);
  wrapper.host?.replace(token, { ...factory, scope, durable, isProvider: true });
  // Nest 12 forgets here that a build is under way, and would build a second instance for the next consumer.
  wrapper.setInstanceByContextId(STATIC_CONTEXT, progress);
}

/** The app's own factory providers. Artery recognises its own by their functions, so those must not be wrapped. */
export function factoriesOfApp(modules: ModulesContainer): ProviderWrapper[] {
  return [...modules.values()]
    .filter(({ providers }) => !providers.has(RESOURCE_DISCOVERY))
    .flatMap(({ providers }) => [...providers.values()])
    .filter(({ isFactory, token }) => isFactory && !definitionOf(token));
}

/** Makes Nest call a factory provider's function through `around`. Returns the function that undoes this. */
export function wrapFactory(wrapper: ProviderWrapper, around: (run: () => unknown) => unknown): () => void {
  const factory = wrapper.metatype!;
  const wrapped = new Proxy(factory, {
    apply: (target, self, args) => around(() => Reflect.apply(target, self, args)),
  });
  wrapper.metatype = wrapped;
  return () => {
    if (wrapper.metatype === wrapped) wrapper.metatype = factory;
  };
}

export function removeProvider(wrapper: ProviderWrapper): void {
  wrapper.host?.providers.delete(wrapper.token);
}

export function isBuilt(wrapper: ProviderWrapper): boolean {
  const { isResolved, instance } = wrapper.getInstanceByContextId(STATIC_CONTEXT);
  return isResolved === true && instance != null && !(instance instanceof Promise);
}

function hasOwnScope({ scope }: ProviderWrapper): boolean {
  return scope === Scope.REQUEST || scope === Scope.TRANSIENT;
}

/** Nest 10 remembers its first answer about a dependency tree, so the tree is examined only once the provider is built. */
export function isScoped(wrapper: ProviderWrapper): boolean {
  return hasOwnScope(wrapper) || (isBuilt(wrapper) && !wrapper.isDependencyTreeStatic());
}

/** The singleton, once Nest has built it. If that build fails, this rejects with the same error. */
export async function whenBuilt(wrapper: ProviderWrapper): Promise<unknown> {
  if (!hasOwnScope(wrapper)) {
    const failure: unknown = await wrapper.settlementSignal?.asPromise();
    if (failure) throw failure as Error;
    if (wrapper.isDependencyTreeStatic()) return wrapper.instance as unknown;
  }
  throw new DefinitionError(
    `${String(wrapper.name)} is request-scoped or transient, or injects something request-scoped, and Artery needs one ` +
      'instance for the whole app. Make it a singleton, and pass per-request data through AsyncLocalStorage.',
  );
}

/** The providers that Nest is waiting for before it builds this one, as far as it has looked them up. */
export function upstreamOf(wrapper: ProviderWrapper): ProviderWrapper[] {
  const properties = (wrapper.getPropertiesMetadata() ?? []).map((property) => property.wrapper);
  // Nest does not wait for a provider that uses forwardRef.
  return [...(wrapper.getCtorMetadata() ?? []), ...properties].filter((needed) => needed && !needed.forwardRef);
}

/** Each provider that can be reached from `starts`, with the shortest path to it. */
export function pathsFrom(starts: ProviderWrapper[], next: Dependencies): Map<ProviderWrapper, ProviderWrapper[]> {
  const paths = new Map(starts.map((start) => [start, [start]]));
  for (const [provider, path] of paths) {
    for (const needed of next(provider)) {
      if (!paths.has(needed)) paths.set(needed, [...path, needed]);
    }
  }
  return paths;
}

export function describePath(path: ProviderWrapper[]): string {
  return path.map(({ name }) => String(name)).join(' -> ');
}

/**
 * Reports the value of each factory and value provider of an app before Nest injects it anywhere. Nest has no event
 * for this, and a request-scoped factory or a lazily loaded module can make such a value at any time.
 */
export function watchProvidedValues(modules: ModulesContainer, report: (value: unknown) => void): void {
  const watched = new WeakSet<object>();

  function watchHolder<Holder extends { instance: unknown }>(holder: Holder): Holder {
    if (watched.has(holder)) return holder;
    watched.add(holder);
    let { instance } = holder;
    report(instance);
    return Object.defineProperty(holder, 'instance', {
      get: () => instance,
      set: (value: unknown) => report((instance = value)),
    });
  }

  function watchProvider(wrapper: ProviderWrapper): void {
    if (!wrapper.isNotMetatype || watched.has(wrapper)) return;
    watched.add(wrapper);
    const holderOf = wrapper.getInstanceByContextId.bind(wrapper);
    overrideMethod(wrapper, 'getInstanceByContextId', (...args: Parameters<typeof holderOf>) =>
      watchHolder(holderOf(...args)),
    );
    wrapper.getInstanceByContextId(STATIC_CONTEXT);
    if (wrapper.isTransient)
      for (const holder of wrapper.getStaticTransientInstances()) if (holder) watchHolder(holder);
  }

  forEachNowAndLater(modules, ({ providers }) => forEachNowAndLater(providers, watchProvider));
}

function forEachNowAndLater<Key, Value>(map: Map<Key, Value>, visit: (value: Value) => void): void {
  const set = map.set.bind(map);
  overrideMethod(map, 'set', (key: Key, value: Value) => {
    visit(value);
    return set(key, value);
  });
  for (const value of map.values()) visit(value);
}

function overrideMethod(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true });
}
