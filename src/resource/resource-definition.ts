import type { Scope, Type } from '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf, type MemberKind } from './member-declaration.js';
import type { ResourceClass, ResourceFactory } from './resource-factory.js';

/** The options that every resource decorator takes. */
export interface ResourceOptions {
  /** The name to inject it by. Default: the class name with a lower-case first letter. */
  name?: string;
  /** The injection scope, as in `@Injectable({ scope })`. */
  scope?: Scope;
}

/** What a resource decorator records on its class. */
export interface ResourceDefinition {
  /** The class as it was written, before the decorator wrapped its constructor. */
  readonly declared: ResourceClass;
  readonly factory: Type<ResourceFactory>;
  readonly memberKind: MemberKind | undefined;
  readonly options: ResourceOptions & { dataSource?: string };
  readonly fault: string | undefined;
}

/** The provider of `forRoot` that every resource class depends on, so that discovery runs before any is built. */
export const RESOURCE_DISCOVERY = Symbol('ArteryModule.forRoot()');

const DEFINITION = 'artery:resource';

export function define(resource: ResourceClass, definition: ResourceDefinition): void {
  Reflect.defineMetadata(DEFINITION, definition, resource);
}

/** The definition is not inherited, so a test's fake that extends a resource stays an ordinary class. */
export function definitionOf(candidate: unknown): ResourceDefinition | undefined {
  if (typeof candidate !== 'function') return undefined;
  return Reflect.getOwnMetadata(DEFINITION, candidate) as ResourceDefinition | undefined;
}

export function missingRootError(resource: ResourceClass): DefinitionError {
  return new DefinitionError(
    'nothing serves this resource, because the app has no Artery root. Add ArteryModule.forRoot() to the imports of ' +
      `the root module, or in a test replace the resource with overrideProvider(${resource.name}).`,
    { statement: firstMemberOf(resource) },
  );
}
