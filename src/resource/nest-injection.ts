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
import { definitionOf, missingRootError, RESOURCE_GATE } from './resource-definition.js';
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
 * Nest hands out an empty shell, or `null`, for any provider that has a `forwardRef` among its dependencies. So the
 * reference is followed here, and a cycle is broken at its other `forwardRef`, on an ordinary class.
 */
export function tokenOf({ token }: Dependency): InjectionToken {
  return isForwardRef(token) ? token.forwardRef() : token;
}

function isForwardRef(token: Token): token is ForwardReference<() => InjectionToken> {
  return typeof token === 'object' && token !== null && 'forwardRef' in token;
}

/** Refuses a cycle that has no such other `forwardRef`, where Nest would hang or name only one of its classes. */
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

/** A list that is worked out when Nest reads it: by then every file has loaded and every decorator has run. */
function lateList<Item>(compute: () => Item[]): Item[] {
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
  const list = lateList(() => [
    ...checkedDependenciesOf(resource).map((dependency) =>
      dependency.optional ? { token: tokenOf(dependency), optional: true } : tokenOf(dependency),
    ),
    { token: last, optional: true },
  ]);
  return list as InjectionToken[];
}

/**
 * Makes the class ask for what `injectionListOf` lists, with the gate last. The injector may have begun on the class
 * when discovery swaps it for a factory, and then hands the factory the arguments that it resolved for the class.
 */
export function dependOnGate(resource: ResourceClass): void {
  Reflect.defineMetadata(PARAMETERS, parametersOf(resource), resource);
  const all = (): Dependency[] => [...checkedDependenciesOf(resource), { token: RESOURCE_GATE, optional: true }];
  const tokens = lateList(() => all().map(tokenOf));
  const optionalIndexes = lateList(() => all().flatMap(({ optional }, index) => (optional ? [index] : [])));
  Reflect.defineMetadata(PARAMTYPES_METADATA, tokens, resource);
  Reflect.defineMetadata(OPTIONAL_DEPS_METADATA, optionalIndexes, resource);
  Reflect.defineMetadata(SELF_DECLARED_DEPS_METADATA, [], resource);
}

/** With no `forRoot`, a property that Nest injects is the only code of Artery's that a plain provider runs. */
export function requireRoot(resource: ResourceClass): void {
  const prototype = resource.prototype as object;
  if (ROOT_CHECK in prototype) return;
  Object.defineProperty(prototype, ROOT_CHECK, {
    set(this: object, modules: ModulesContainer): void {
      // `useMocker` provides a missing gate as a value, and the real one is a factory.
      const hasRoot = [...modules.values()].some((host) => host.providers.get(RESOURCE_GATE)?.inject);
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
