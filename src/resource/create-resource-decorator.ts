import { randomUUID } from 'node:crypto';
import { Injectable, type Type } from '@nestjs/common';
import type { MemberDecorator } from './create-member-decorator.js';
import { dependOnGate, requireRoot, scopeOptionsOf } from './nest-injection.js';
import { define, definitionOf, type ResourceDefinition, type ResourceOptions } from './resource-definition.js';
import type { ResourceClass, ResourceFactory } from './resource-factory.js';
import { withoutEmptyFields } from './without-empty-fields.js';

export interface ResourceKind<Options> {
  /** Serves the members. The app's own provider of this class is used if there is one; otherwise Artery builds it. */
  factory: Type<ResourceFactory<Options, never>>;
  /** The kind's member decorator. With it, a member of any other kind stops start-up. */
  member?: MemberDecorator<never>;
}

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
 * Makes the class decorator for a kind of resource.
 *
 * @example
 * const Command = createMemberDecorator<string>();
 * const ShellResource = createResourceDecorator<{ cwd?: string }>({ factory: ShellFactory, member: Command });
 */
export function createResourceDecorator<Options = object>(kind: ResourceKind<Options>): ResourceDecorator<Options> {
  const KEY = `artery:kind:${randomUUID()}`;
  const memberKind = kind.member?.kind;
  if (memberKind) memberKind.claimed = true;

  const decorator =
    (options: ResourceOptions = {}) =>
    (declared: ResourceClass): ResourceClass => {
      const fault = definitionOf(declared) && 'the class has two resource decorators. Keep one.';
      const factory = kind.factory as Type<ResourceFactory>;
      const definition: ResourceDefinition = { declared, factory, memberKind, options, fault };
      const scopeOptions = scopeOptionsOf(declared);
      Injectable({ ...scopeOptions, scope: options.scope ?? scopeOptions.scope })(declared);
      Reflect.defineMetadata(KEY, options, declared);
      dependOnGate(declared);
      requireRoot(declared);

      // Both are marked, since `applyDecorators` drops what a class decorator returns.
      const resource = withoutEmptyFields(declared);
      define(declared, definition);
      define(resource, definition);
      return resource;
    };
  return Object.assign(decorator, { KEY }) as unknown as ResourceDecorator<Options>;
}
