import { randomUUID } from 'node:crypto';
import { Scope, type DynamicModule, type FactoryProvider, type Provider, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { injectionListOf, scopeOptionsOf } from '../resource/nest-injection.js';
import { definitionOf, missingRootError } from '../resource/resource-definition.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import type { RegistrationOptions } from './artery-options.js';
import { autoLoadEntity } from './auto-load-entities.js';
import { providersOf } from './nest-container.js';
import { checkRegistration, registrationOf, type Registration } from './registration.js';
import { ResourceAssembler } from './resource.assembler.js';

export interface FeatureResource {
  readonly registration: Registration;
  /** The provider's factory. If Nest holds another for the resource's token, the provider has been overridden. */
  readonly useFactory: FactoryProvider['useFactory'];
}

/** The token under which a feature module tells discovery what it holds: a function that returns the list. */
export const FEATURE_RESOURCES = Symbol('ArteryFeatureResources');

/** Makes a dynamic module unique. Nest 10 merges those that serialise alike, and serialises a class as its name. */
export function moduleIdentity(token: symbol = Symbol('ArteryModuleId')): Provider {
  return { provide: token, useValue: randomUUID() };
}

/**
 * The contents of a module that provides these classes.
 *
 * @param classes Each with the file that it came from, if it was scanned.
 */
export function featureMetadata(
  classes: ReadonlyMap<ResourceClass, string | undefined>,
  options: RegistrationOptions,
): Omit<DynamicModule, 'module'> {
  const resources: FeatureResource[] = [];
  const id = Symbol('ArteryModuleId');
  const providers: Provider[] = [moduleIdentity(id), { provide: FEATURE_RESOURCES, useValue: () => resources }];
  const named = new Map<string, ResourceClass>();

  for (const type of classes.keys()) {
    const definition = definitionOf(type);
    if (!definition) {
      providers.push(ordinaryProvider(type, options));
      continue;
    }
    const factoryModuleId = options.factory && options.imports?.length ? id : undefined;
    const registration = { ...registrationOf(type, definition, options), factoryModuleId };
    checkRegistration(registration);
    const rival = named.get(registration.name);
    if (rival) throw sameNameError(registration.name, [rival, type], classes);
    named.set(registration.name, type);
    autoLoadEntity(registration);

    const provider = resourceProvider(registration);
    resources.push({ registration, useFactory: provider.useFactory });
    providers.push(provider, { provide: registration.name, useExisting: type });
  }
  const scoped = resources.filter(({ registration }) => (registration.scope ?? Scope.DEFAULT) !== Scope.DEFAULT);
  if (scoped.length > 0) providers.push(scopedResourceCheck(scoped));
  return { imports: options.imports ?? [], providers, exports: [...classes.keys(), ...named.keys()] };
}

function resourceProvider(registration: Registration): FactoryProvider {
  const { resource, scope } = registration;
  return {
    provide: resource,
    scope,
    durable: scopeOptionsOf(resource).durable,
    inject: injectionListOf(resource, ResourceAssembler),
    useFactory: (...injected: unknown[]) => requireAssembler(injected.pop(), resource).build(registration, injected),
  };
}

function ordinaryProvider(type: ResourceClass, options: RegistrationOptions): Provider {
  const scope = scopeOptionsOf(type).scope ?? options.scope;
  return scope === undefined ? (type as Type) : { provide: type, useClass: type as Type, scope };
}

/** Nest builds a scoped provider only on demand, and its faults should not wait for the first request. */
function scopedResourceCheck(resources: FeatureResource[]): Provider {
  return {
    provide: Symbol('ArteryScopedResourceCheck'),
    inject: [ModulesContainer, { token: ResourceAssembler, optional: true }],
    async useFactory(modules: ModulesContainer, assembler: unknown): Promise<void> {
      for (const { registration, useFactory } of resources) {
        if (providersOf(modules, registration.resource).some(({ metatype }) => metatype === useFactory)) {
          await requireAssembler(assembler, registration.resource).handlersOf(registration);
        }
      }
    },
  };
}

/** The assembler comes from `forRoot`. Its class is checked, because `useMocker` replaces a missing one with a mock. */
function requireAssembler(assembler: unknown, resource: ResourceClass): ResourceAssembler {
  if (assembler instanceof ResourceAssembler) return assembler;
  throw missingRootError(resource);
}

function sameNameError(
  name: string,
  rivals: ResourceClass[],
  files: ReadonlyMap<ResourceClass, string | undefined>,
): DefinitionError {
  const described = rivals.map((type) => (files.get(type) ? `${type.name} in ${files.get(type)}` : type.name));
  return new DefinitionError(
    `Two resources are named '${name}': ${described.join(' and ')}. ` +
      'Give one a `name` in its decorator, or pass a nameGenerator that tells them apart.',
  );
}
