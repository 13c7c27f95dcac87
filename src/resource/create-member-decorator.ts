import '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import { deferredResult } from './deferred-result.js';
import {
  addDeclaration,
  copyMetadata,
  HANDLERS,
  ownDeclarations,
  type MemberDeclaration,
  type MemberHandlers,
  type MemberKind,
} from './member-declaration.js';

/** Declares a member of a resource. Its argument reaches the `ResourceFactory` as `metadata`. */
export interface MemberDecorator<Metadata> {
  (metadata: Metadata): PropertyDecorator & MethodDecorator;
  /** @internal */
  readonly kind: MemberKind;
}

/**
 * Makes the decorator for the members of a kind of resource. What it is given reaches the kind's `ResourceFactory` as
 * `metadata`.
 *
 * @example
 * ```ts
 * const Command = createMemberDecorator<string>();
 *
 * class Git {
 *   \@Command('git status')
 *   status!: () => Promise<string>;
 * }
 * ```
 */
export function createMemberDecorator<Metadata>(): MemberDecorator<Metadata> {
  const kind: MemberKind = { hasResourceKind: false };
  const decorator =
    (metadata: Metadata) =>
    (target: object, key: string | symbol, descriptor?: PropertyDescriptor): void => {
      const prototype = typeof target === 'function' ? (target.prototype as object) : target;
      const body: unknown = Object.getOwnPropertyDescriptor(target, key)?.value;
      const declaration: MemberDeclaration = {
        name: String(key),
        kind,
        metadata,
        isMethod: typeof body === 'function',
        fault: faultOf(target, key, descriptor),
        dispatcher(this: { [HANDLERS]?: MemberHandlers } | undefined, ...args: never[]): unknown {
          const handler = this?.[HANDLERS]?.get(declaration);
          return handler ? handler(...args) : rejectUnmanagedCall(this ?? prototype, declaration.name);
        },
      };
      addDeclaration(prototype, declaration);
      if (declaration.fault !== undefined) return;

      const { dispatcher } = declaration;
      Object.defineProperty(dispatcher, 'name', { value: key });
      if (typeof body === 'function') copyMetadata(body, dispatcher);
      if (descriptor) descriptor.value = dispatcher;
      Object.defineProperty(target, key, { value: dispatcher, writable: true, configurable: true });
    };
  return Object.assign(decorator, { kind });
}

function faultOf(target: object, key: string | symbol, descriptor: PropertyDescriptor | undefined): string | undefined {
  if (typeof target === 'function') return 'a static member cannot be served. Remove `static`.';
  if (typeof key === 'symbol') return 'a member cannot be named by a symbol. Give it an ordinary name.';
  if (key === 'then') return 'a member named "then" would make the resource look like a promise. Rename it.';
  if (descriptor && ('get' in descriptor || 'set' in descriptor)) {
    return 'a getter or setter cannot be served. Declare a function-typed property or a method.';
  }
  if (ownDeclarations(target).some(({ name }) => name === key)) {
    return 'it has two member decorators, and only one can serve it. Keep one, or declare a second member.';
  }
  if (descriptor && descriptor.value !== Object.getOwnPropertyDescriptor(target, key)?.value) {
    return "another decorator wraps the method's body, which never runs. Move that decorator above the one that declares the member.";
  }
  return undefined;
}

function rejectUnmanagedCall(instance: object, member: string): unknown {
  const { name } = instance.constructor;
  const error = new DefinitionError(
    `this ${name} was not built by Artery (or is still in its constructor), so nothing serves the member. ` +
      `Give the class a resource decorator such as @ArteryResource(), register it with ArteryModule.forFeature([${name}]), ` +
      `and inject it instead of calling new. In a unit test, use mockResource(${name}, { ... }).`,
    { statement: `${name}.${member}` },
  );
  return deferredResult(Promise.reject(error));
}
