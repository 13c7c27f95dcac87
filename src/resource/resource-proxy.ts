import { DefinitionError } from '../errors/usage.errors.js';
import { copyMetadata, declarationsInForce, HANDLERS, type MemberHandlers } from './member-declaration.js';
import { dependenciesOf } from './nest-injection.js';
import type { ResourceClass, ResourceHandler } from './resource-factory.js';

/**
 * Builds the object that stands for a resource: a true instance whose declared members dispatch to their handlers.
 * An ES `Proxy` would break `#private` fields and add a trap to every call.
 *
 * @param injected The values of `dependenciesOf(resource)`, in order.
 */
export function createResourceProxy(resource: ResourceClass, injected: unknown[], handlers: MemberHandlers): object {
  const dependencies = dependenciesOf(resource);
  const parameters = injected.slice(0, dependencies.filter(({ property }) => property === undefined).length);
  const instance = Reflect.construct(resource, parameters) as Record<string | symbol, unknown>;
  dependencies.forEach(({ property }, index) => {
    if (property !== undefined && injected[index] != null) instance[property] = injected[index];
  });
  Object.defineProperty(instance, HANDLERS, { value: handlers });

  for (const declaration of declarationsInForce(resource)) {
    const { name, dispatcher, isMethod } = declaration;
    if (Object.hasOwn(instance, name) && instance[name] !== undefined) {
      if (isMethod) continue;
      throw new DefinitionError(
        'the property is given a value, which would hide its declaration. Remove the value. ' +
          'To override a member in a subclass, declare it as a method.',
        { statement: `${resource.name}.${name}` },
      );
    }
    const method: unknown = Reflect.get(resource.prototype as object, name, instance);
    if (typeof method !== 'function') continue;
    const isUndecorated = method === dispatcher && Reflect.getOwnMetadataKeys(dispatcher).length === 0;
    const value = isUndecorated ? handlers.get(declaration) : bound(method as ResourceHandler, instance);
    Object.defineProperty(instance, name, { value, writable: true, configurable: true, enumerable: false });
  }
  return instance;
}

/** Binds a member that a subclass overrides or another decorator has touched, so that it too can be destructured. */
function bound(method: ResourceHandler, instance: object): ResourceHandler {
  const member = method.bind(instance);
  copyMetadata(method, member);
  return member;
}
