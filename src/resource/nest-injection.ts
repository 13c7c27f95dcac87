// The one place in this layer that uses Nest's non-public metadata keys. A resource class ends up behind a factory,
// and Nest has no public way to read what a class asks for, nor to add a dependency without disturbing subclasses.
import { Inject, type ForwardReference, type InjectionToken, type ScopeOptions } from '@nestjs/common';
import {
  OPTIONAL_DEPS_METADATA,
  OPTIONAL_PROPERTY_DEPS_METADATA,
  PARAMTYPES_METADATA,
  PROPERTY_DEPS_METADATA,
  SCOPE_OPTIONS_METADATA,
  SELF_DECLARED_DEPS_METADATA,
} from '@nestjs/common/constants.js';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf } from './member-declaration.js';
import { definitionOf, missingRootError, RESOURCE_DISCOVERY } from './resource-definition.js';
import type { ResourceClass } from './resource-factory.js';

type Token = InjectionToken | ForwardReference<() => InjectionToken>;

export interface Dependency {
  readonly token: Token;
  readonly optional: boolean;
  /** The property that takes it. A constructor parameter has none. */
  readonly property?: string | symbol;
}

const PARAMETERS = 'artery:parameters';
const ROOT_CHECK = Symbol('artery.rootCheck');

function listAt<Item>(key: string, target: object): Item[] {
  return (Reflect.getMetadata(key, target) as Item[] | undefined) ?? [];
}

function parametersOf(resource: object): Dependency[] {
  for (let owner: object | null = resource; owner; owner = Reflect.getPrototypeOf(owner)) {
    if (Reflect.hasOwnMetadata(PARAMETERS, owner)) return listAt(PARAMETERS, owner);
    const hasTypes = Reflect.hasOwnMetadata(PARAMTYPES_METADATA, owner);
    if (!hasTypes && !Reflect.hasOwnMetadata(SELF_DECLARED_DEPS_METADATA, owner)) continue;

    const tokens = hasTypes ? [...listAt<Token>(PARAMTYPES_METADATA, owner)] : [];
    for (const { index, param } of listAt<{ index: number; param: Token }>(SELF_DECLARED_DEPS_METADATA, owner)) {
      tokens[index] = param;
    }
    const optional = (Reflect.getOwnMetadata(OPTIONAL_DEPS_METADATA, owner) as number[] | undefined) ?? [];
    return Array.from(tokens, (token, index) => ({ token, optional: optional.includes(index) }));
  }
  return [];
}

/** The constructor's parameters, then the injected properties, which Nest does not fill on what a factory returns. */
export function dependenciesOf(resource: ResourceClass): Dependency[] {
  const optional = listAt<string | symbol>(OPTIONAL_PROPERTY_DEPS_METADATA, resource);
  const properties = listAt<{ key: string | symbol; type: Token }>(PROPERTY_DEPS_METADATA, resource)
    .filter(({ key }) => key !== ROOT_CHECK)
    .map(({ key, type }) => ({ token: type, optional: optional.includes(key), property: key }));
  return [...parametersOf(resource), ...properties];
}

/**
 * Unwraps a `forwardRef`. If Nest saw it, Nest would inject the resource into others before it is built, as an empty
 * object or `null`. A cycle therefore needs a second `forwardRef`, on an ordinary class.
 */
export function tokenOf({ token }: Dependency): InjectionToken {
  return isForwardRef(token) ? token.forwardRef() : token;
}

function isForwardRef(token: Token): token is ForwardReference<() => InjectionToken> {
  return typeof token === 'object' && token !== null && 'forwardRef' in token;
}

/** Refuses a cycle with no `forwardRef` on an ordinary class. Nest would hang on it, or name only one of its classes. */
function checkedDependenciesOf(resource: ResourceClass): Dependency[] {
  const seen = new Set<unknown>();
  const follow = (dependency: Dependency, path: string): void => {
    const type = tokenOf(dependency) as ResourceClass;
    if (typeof type !== 'function' || seen.has(type)) return;
    if (type === resource) {
      throw new DefinitionError(
        `the resource depends on itself: ${path} -> ${type.name}. Let an ordinary provider in that cycle take a ` +
          'constructor parameter with forwardRef(), or fetch one side from ResourceRegistry when it is needed.',
        { statement: firstMemberOf(resource) },
      );
    }
    seen.add(type);
    if (!definitionOf(type) && parametersOf(type).some(({ token }) => isForwardRef(token))) return;
    for (const next of dependenciesOf(type)) follow(next, `${path} -> ${type.name}`);
  };
  const dependencies = dependenciesOf(resource);
  for (const dependency of dependencies) {
    if (isForwardRef(dependency.token)) follow(dependency, resource.name);
  }
  return dependencies;
}

/** An array that is computed when Nest reads it. By then every file has loaded and every decorator has run. */
function lazyArray<Item>(compute: () => Item[]): Item[] {
  return new Proxy<Item[]>([], {
    has: (_, key): boolean => key in compute(),
    get(_, key): unknown {
      const list = compute();
      const value: unknown = Reflect.get(list, key);
      return typeof value === 'function' && key in Array.prototype && key !== 'constructor' ? value.bind(list) : value;
    },
  });
}

/** The `inject` of a factory that builds the class: its dependencies, then `last` if the app provides it. */
export function injectionListOf(resource: ResourceClass, last: InjectionToken): InjectionToken[] {
  const list = lazyArray(() => [
    ...checkedDependenciesOf(resource).map((dependency) =>
      dependency.optional ? { token: tokenOf(dependency), optional: true } : tokenOf(dependency),
    ),
    { token: last, optional: true },
  ]);
  return list as InjectionToken[];
}

/**
 * Adds `RESOURCE_DISCOVERY` to the constructor's dependencies, so that Nest cannot build the class before discovery
 * has replaced it with a factory. Nest then passes that factory the arguments that it resolved for the constructor,
 * so they have to be the same as in `injectionListOf`.
 */
export function dependOnDiscovery(resource: ResourceClass): void {
  Reflect.defineMetadata(PARAMETERS, parametersOf(resource), resource);
  const all = (): Dependency[] => [...checkedDependenciesOf(resource), { token: RESOURCE_DISCOVERY, optional: true }];
  const tokens = lazyArray(() => all().map(tokenOf));
  const optionalIndexes = lazyArray(() => all().flatMap(({ optional }, index) => (optional ? [index] : [])));
  Reflect.defineMetadata(PARAMTYPES_METADATA, tokens, resource);
  Reflect.defineMetadata(OPTIONAL_DEPS_METADATA, optionalIndexes, resource);
  Reflect.defineMetadata(SELF_DECLARED_DEPS_METADATA, [], resource);
}

/**
 * Stops start-up when a resource is listed in `providers` and the app has no `forRoot`. No other code of Artery runs
 * in such an app, so the check is the setter of an injected property.
 */
export function requireRoot(resource: ResourceClass): void {
  const prototype = resource.prototype as object;
  if (ROOT_CHECK in prototype) return;
  Object.defineProperty(prototype, ROOT_CHECK, {
    set(this: object, modules: ModulesContainer): void {
      // `useMocker` supplies a missing provider as a value. Only the real one, a factory, has `inject`.
      const hasRoot = [...modules.values()].some((host) => host.providers.get(RESOURCE_DISCOVERY)?.inject);
      if (definitionOf(this.constructor) && !hasRoot) {
        throw missingRootError(this.constructor as ResourceClass);
      }
    },
  });
  Inject(ModulesContainer)(prototype, ROOT_CHECK);
}

/** What `@Injectable()` was given. */
export function scopeOptionsOf(type: ResourceClass): ScopeOptions {
  return (Reflect.getMetadata(SCOPE_OPTIONS_METADATA, type) as ScopeOptions | undefined) ?? {};
}
