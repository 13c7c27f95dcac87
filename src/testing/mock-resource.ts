import { DefinitionError } from '../errors/usage.errors.js';
import { deferredResult } from '../resource/deferred-result.js';
import { declarationsInForce } from '../resource/member-declaration.js';
import type { ResourceClass } from '../resource/resource-factory.js';

/** Nest calls these on any provider that has them. */
const LIFECYCLE_HOOKS = [
  'onModuleInit',
  'onApplicationBootstrap',
  'onModuleDestroy',
  'beforeApplicationShutdown',
  'onApplicationShutdown',
];

/**
 * Makes a stand-in for a resource, with no database behind it. It has the `members` that you give. The class's
 * constructor and lifecycle hooks do not run.
 *
 * @example
 * ```ts
 * builder.overrideProvider(TrackResource).useValue(mockResource(TrackResource, { byAlbum: async () => [] }));
 * ```
 * @throws DefinitionError from a call of any member that was not given, also of a method with a body.
 */
export function mockResource<Resource extends object>(
  resource: ResourceClass<Resource>,
  members: Partial<NoInferred<Resource>> = {},
): Resource {
  const refusal = (name: string): Error =>
    new DefinitionError(`the mock has no such member. Add it: mockResource(${resource.name}, { ${name}: ... }).`, {
      statement: `${resource.name}.${name}`,
    });
  const defaults = new Map<string, unknown>(LIFECYCLE_HOOKS.map((hook) => [hook, undefined]));
  for (const { name } of declarationsInForce(resource)) {
    defaults.set(name, () => deferredResult(Promise.reject(refusal(name))));
  }
  for (const [name, method] of methodsOf(resource)) {
    if (defaults.has(name)) continue;
    // A method that is not async must throw, since its caller would take a rejected promise for a result.
    const refuse = (): never => {
      throw refusal(name);
    };
    defaults.set(name, Reflect.get(method, Symbol.toStringTag) === 'AsyncFunction' ? async () => refuse() : refuse);
  }

  const mock = Object.create(resource.prototype as object) as Resource;
  for (const [name, value] of defaults) {
    if (name in mock) Object.defineProperty(mock, name, { value, writable: true, configurable: true });
  }
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    if (descriptor.get || descriptor.value !== undefined) Object.defineProperty(mock, name, descriptor);
  }
  return mock;
}

/** `NoInfer`, for TypeScript before 5.4. */
type NoInferred<Type> = [Type][Type extends unknown ? 0 : never];

/** Lists the methods of a class and of its base classes, those of a subclass first. */
function methodsOf(resource: ResourceClass): [string, object][] {
  const methods: [string, object][] = [];
  let owner = resource.prototype as object;
  for (let parent = Reflect.getPrototypeOf(owner); parent; owner = parent, parent = Reflect.getPrototypeOf(owner)) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner))) {
      if (name !== 'constructor' && typeof value === 'function') methods.push([name, value as object]);
    }
  }
  return methods;
}
