import { declarationsInForce } from './member-declaration.js';
import type { ResourceClass } from './resource-factory.js';

/**
 * Under `useDefineForClassFields`, `byAlbum!: ...` puts `undefined` on each instance, and a call on a hand-made one
 * would say only "not a function". The stand-in removes those fields. It shares the class's prototype rather than
 * extending it, so that other class decorators still find the methods.
 */
export function withoutEmptyFields(resource: ResourceClass): ResourceClass {
  const fields = declarationsInForce(resource).filter(({ isMethod }) => !isMethod);
  if (fields.length === 0) return resource;

  function standIn(...args: unknown[]): object {
    const instance = Reflect.construct(resource, args, new.target) as Record<string, unknown>;
    for (const { name } of fields) {
      if (instance[name] === undefined) Reflect.deleteProperty(instance, name);
    }
    return instance;
  }
  Object.setPrototypeOf(standIn, resource);
  Object.defineProperties(standIn, {
    name: { value: resource.name },
    prototype: { value: resource.prototype },
    // Nest 10 tells dynamic modules apart by the source text of the classes in them.
    toString: {
      value(this: unknown): string {
        return Function.prototype.toString.call(this === standIn ? resource : this);
      },
      writable: true,
      configurable: true,
    },
  });
  Object.defineProperty(resource.prototype, 'constructor', { value: standIn });
  return standIn as unknown as ResourceClass;
}
