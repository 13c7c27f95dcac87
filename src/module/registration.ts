import { Scope, type Type } from '@nestjs/common';
import { faultOfOptions, FLAG, TEXT, type Rules } from '../errors/option-rules.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { firstMemberOf } from '../resource/member-declaration.js';
import { scopeOptionsOf } from '../resource/nest-injection.js';
import type { ResourceDefinition } from '../resource/resource-definition.js';
import type { ResourceClass, ResourceFactory } from '../resource/resource-factory.js';
import type { RegistrationOptions } from './artery-options.js';

const RULES: Rules = {
  imports: ['a list of modules', Array.isArray],
  nameGenerator: ['a function', (value) => typeof value === 'function'],
  factory: ['a class', (value) => typeof value === 'function'],
  lazy: FLAG,
  scope: [
    'Scope.DEFAULT, Scope.TRANSIENT or Scope.REQUEST',
    (value) => [Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST].includes(value as Scope),
  ],
  dataSource: TEXT,
};

/** A resource class with the settings under which it entered the container. */
export interface Registration {
  readonly resource: ResourceClass;
  readonly definition: ResourceDefinition;
  readonly name: string;
  readonly factory: Type<ResourceFactory>;
  /** Names the feature module in which `factory` is built. Without it, that is Artery's core module. */
  readonly factoryModuleId?: symbol;
  readonly lazy: boolean;
  readonly scope: Scope | undefined;
  readonly dataSource: string | undefined;
}

export function registrationOf(
  resource: ResourceClass,
  definition: ResourceDefinition,
  options: RegistrationOptions = {},
): Registration {
  const own = definition.options;
  return {
    resource,
    definition,
    name: own.name ?? (options.nameGenerator ?? defaultName)(resource),
    factory: (options.factory as Type<ResourceFactory> | undefined) ?? definition.factory,
    lazy: options.lazy ?? false,
    scope: own.scope ?? scopeOptionsOf(resource).scope ?? options.scope,
    dataSource: own.dataSource ?? options.dataSource,
  };
}

function defaultName({ name }: ResourceClass): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

/** A misspelt `dataSource` would otherwise send a whole group of resources to the default database. */
export function checkOptions(owner: string, options: RegistrationOptions, others: Rules = {}): void {
  const fault = faultOfOptions(owner, options, { ...others, ...RULES });
  if (fault) throw new DefinitionError(fault);
}

export function checkRegistration({ resource, name, scope, factory }: Registration): void {
  const details = { statement: firstMemberOf(resource) };
  if (typeof name !== 'string' || name === '') {
    throw new DefinitionError(
      'a resource needs a name. Set `name` to some text, or return some from nameGenerator.',
      details,
    );
  }
  const fault = faultOfOptions('the resource', { scope }, RULES);
  if (fault) throw new DefinitionError(fault, details);
  if (typeof factory !== 'function') {
    throw new DefinitionError('`factory` is not a class. If it is imported, look for a circular import.', details);
  }
}
