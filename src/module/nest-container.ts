// The one place in this layer that uses Nest's non-public members. Nest has no public way to swap a provider in a
// running app, nor to wait for one without naming it as a dependency before the container is built.
import { Scope, type FactoryProvider, type InjectionToken } from '@nestjs/common';
import { ModuleRef, type DiscoveryService, type ModulesContainer } from '@nestjs/core';
import { STATIC_CONTEXT } from '@nestjs/core/injector/constants.js';
import { DefinitionError } from '../errors/usage.errors.js';

export type ProviderWrapper = ReturnType<DiscoveryService['getProviders']>[number];
export type HostModule = NonNullable<ReturnType<ModulesContainer['get']>>;

export function providersOf(modules: ModulesContainer, token: InjectionToken): ProviderWrapper[] {
  return [...modules.values()].flatMap((host) => host.providers.get(token) ?? []);
}

export function moduleRefBeside({ host }: ProviderWrapper): ModuleRef {
  return host?.providers.get(ModuleRef)?.instance as ModuleRef;
}

/** The call behind `overrideProvider`. */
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

/** Nest 10 remembers its first answer about a dependency tree, so that is not asked before the provider is built. */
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
