// This folder turns a class with decorated members into a working object, and knows nothing of SQL or HTTP. The
// decorators only record what was declared. At start-up, compile-members.ts asks the resource's factory for a handler
// for each member, and resource-proxy.ts attaches the handlers to an instance.
import { randomUUID } from 'node:crypto';
import { Injectable, type Type } from '@nestjs/common';
import type { MemberDecorator } from './create-member-decorator.js';
import { declarationsInForce } from './member-declaration.js';
import { dependOnDiscovery, requireRoot, scopeOptionsOf } from './nest-injection.js';
import { define, definitionOf, type ResourceDefinition, type ResourceOptions } from './resource-definition.js';
import type { ResourceClass, ResourceFactory } from './resource-factory.js';

/** Describes a kind of resource to `createResourceDecorator`. */
export interface ResourceKind<Options> {
  /** Serves the members. The app's own provider of this class is used if there is one; otherwise Artery builds it. */
  factory: Type<ResourceFactory<Options, never>>;
  /** The kind's member decorator. With it, a member of any other kind stops start-up. */
  member?: MemberDecorator<never>;
}

/** The class decorator of one kind of resource, such as `ArteryResource` or `HttpResource`. */
export interface ResourceDecorator<Options> {
  (
    ...options: Partial<Options> extends Options
      ? [options?: Options & ResourceOptions]
      : [options: Options & ResourceOptions]
  ): ClassDecorator;
  /** The metadata key of the options, for `Reflector` and for a scan's `annotation`. */
  readonly KEY: string;
}

/**
 * Makes the class decorator for a kind of resource of your own. Its factory supplies a function for each member.
 *
 * @example
 * ```ts
 * \@Injectable()
 * class TextFactory implements ResourceFactory<object, string> {
 *   createHandler({ metadata }: MemberContext<object, string>): ResourceHandler {
 *     return async () => metadata;
 *   }
 * }
 *
 * const Text = createMemberDecorator<string>();
 * const TextResource = createResourceDecorator({ factory: TextFactory, member: Text });
 * ```
 */
export function createResourceDecorator<Options = object>(kind: ResourceKind<Options>): ResourceDecorator<Options> {
  const KEY = `artery:kind:${randomUUID()}`;
  const memberKind = kind.member?.kind;
  if (memberKind) memberKind.hasResourceKind = true;

  const decorator =
    (options: ResourceOptions = {}) =>
    (declared: ResourceClass): ResourceClass => {
      const fault = definitionOf(declared) && 'the class has two resource decorators. Keep one.';
      const factory = kind.factory as Type<ResourceFactory>;
      const definition: ResourceDefinition = { declared, factory, memberKind, options, fault };
      const scopeOptions = scopeOptionsOf(declared);
      Injectable({ ...scopeOptions, scope: options.scope ?? scopeOptions.scope })(declared);
      Reflect.defineMetadata(KEY, options, declared);
      dependOnDiscovery(declared);
      requireRoot(declared);

      // The original class is marked too, because Nest's `applyDecorators` drops what a class decorator returns.
      const resource = withoutEmptyFields(declared);
      define(declared, definition);
      define(resource, definition);
      return resource;
    };
  return Object.assign(decorator, { KEY }) as unknown as ResourceDecorator<Options>;
}

/**
 * Under `useDefineForClassFields`, `byAlbum!: ...` sets a field to `undefined` on each instance. On an instance made
 * with `new`, a call would then fail with a bare "not a function". This wraps the constructor to delete those fields.
 * The wrapper shares the class's prototype and does not extend it, so other class decorators still find the methods.
 */
function withoutEmptyFields(resource: ResourceClass): ResourceClass {
  const fields = declarationsInForce(resource).filter(({ isMethod }) => !isMethod);
  if (fields.length === 0) return resource;

  function wrapper(...args: unknown[]): object {
    const instance = Reflect.construct(resource, args, new.target) as Record<string, unknown>;
    for (const { name } of fields) {
      if (instance[name] === undefined) Reflect.deleteProperty(instance, name);
    }
    return instance;
  }
  Object.setPrototypeOf(wrapper, resource);
  Object.defineProperties(wrapper, {
    name: { value: resource.name },
    prototype: { value: resource.prototype },
    // Nest 10 tells dynamic modules apart by the source text of the classes in them.
    toString: {
      value(this: unknown): string {
        return Function.prototype.toString.call(this === wrapper ? resource : this);
      },
      writable: true,
      configurable: true,
    },
  });
  Object.defineProperty(resource.prototype, 'constructor', { value: wrapper });
  return wrapper as unknown as ResourceClass;
}
