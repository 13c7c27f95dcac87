import { attributeError } from '../errors/attribute-error.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { deferredResult } from './deferred-result.js';
import {
  allDeclarations,
  declarationsInForce,
  firstMemberOf,
  type MemberDeclaration,
  type MemberHandlers,
} from './member-declaration.js';
import type { ResourceDefinition } from './resource-definition.js';
import type { ResourceClass, ResourceContext, ResourceFactory, ResourceHandler } from './resource-factory.js';
import type { InterceptorChain } from './resource-interceptor.js';

export interface Compilation extends ResourceContext<unknown> {
  readonly factory: ResourceFactory;
  readonly lazy: boolean;
  readonly chain: InterceptorChain | undefined;
}

/** Throws the first fault that the decorators recorded. This runs at start-up for lazy resources too. */
export function checkDeclarations(resource: ResourceClass, { fault, memberKind }: ResourceDefinition): void {
  if (fault !== undefined) throw new DefinitionError(fault, { statement: firstMemberOf(resource) });
  for (const { name, kind, fault } of allDeclarations(resource)) {
    const statement = `${resource.name}.${name}`;
    if (fault !== undefined) throw new DefinitionError(fault, { statement });
    if (memberKind ? kind !== memberKind : kind.hasResourceKind) {
      throw new DefinitionError(
        "its decorator belongs to another kind of resource than the class's. Move the member to a class of that kind.",
        { statement },
      );
    }
  }
}

/** Makes the function that serves each declaration. With no interceptors and no `lazy`, that is the handler itself. */
export async function compileMembers(compilation: Compilation): Promise<MemberHandlers> {
  const { resource, resourceName, options, factory, lazy } = compilation;
  await factory.prepare?.({ resource, resourceName, options, lazy });
  // A declaration that a subclass overrides may be invalid and never called, so it waits for a call through `super`.
  const eager = new Set(lazy ? [] : declarationsInForce(resource));
  return new Map(
    allDeclarations(resource).map((declaration) => {
      const compile = (): ResourceHandler => compileMember(declaration, compilation);
      return [declaration, eager.has(declaration) ? compile() : atFirstUse(compile)];
    }),
  );
}

function compileMember({ name, metadata }: MemberDeclaration, compilation: Compilation): ResourceHandler {
  const { resource, resourceName, options, factory, chain } = compilation;
  try {
    const handler = factory.createHandler({ resource, resourceName, options, name, metadata });
    if (typeof handler !== 'function') {
      throw new DefinitionError(
        `${factory.constructor.name}.createHandler() must return the function that serves the member. ` +
          'Do any asynchronous work in prepare().',
      );
    }
    return chain ? chain.wrap(resource, name, handler) : handler;
  } catch (error) {
    throw attributeError(error, `${resource.name}.${name}`);
  }
}

function atFirstUse(compile: () => ResourceHandler): ResourceHandler {
  let handler: ResourceHandler | undefined;
  return (...args: never[]): unknown => {
    try {
      handler ??= compile();
    } catch (error) {
      return deferredResult(Promise.reject(error as Error));
    }
    return handler(...args);
  };
}
