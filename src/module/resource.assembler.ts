import { Inject, Injectable } from '@nestjs/common';
import { attributeError } from '../errors/attribute-error.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { checkDeclarations, compileMembers } from '../resource/compile-members.js';
import { firstMemberOf, type MemberHandlers } from '../resource/member-declaration.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import { createResourceProxy } from '../resource/resource-proxy.js';
import { CollaboratorFinder } from './collaborator.finder.js';
import { InterceptorLoader } from './interceptor.loader.js';
import { checkRegistration, type Registration } from './registration.js';

const SETTINGS = ['name', 'factory', 'factoryModuleId', 'lazy', 'dataSource'] as const;

interface Compiled {
  readonly registration: Registration;
  readonly handlers: Promise<MemberHandlers>;
}

/** Builds an app's resources. A class is compiled once, however many instances and registrations share its settings. */
@Injectable()
export class ResourceAssembler {
  private readonly compiled = new Map<ResourceClass, Compiled[]>();

  constructor(@Inject(CollaboratorFinder) private readonly collaborators: CollaboratorFinder) {}

  async build(registration: Registration, injected: unknown[]): Promise<object> {
    return createResourceProxy(registration.resource, injected, await this.handlersOf(registration));
  }

  handlersOf(registration: Registration): Promise<MemberHandlers> {
    const { resource } = registration;
    const earlier = this.compiled.get(resource) ?? [];
    const same = earlier.find(({ registration: other }) => SETTINGS.every((key) => other[key] === registration[key]));
    if (same) return same.handlers;
    const handlers = this.compile(registration);
    this.compiled.set(resource, [...earlier, { registration, handlers }]);
    return handlers;
  }

  private async compile(registration: Registration): Promise<MemberHandlers> {
    const { resource, name: resourceName, definition, lazy, dataSource } = registration;
    try {
      checkRegistration(registration);
      checkDeclarations(resource, definition);
      // The loader needs the root options. If it were injected, discovery would wait for them too, and a cycle through
      // them could not be detected.
      const { chain } = await this.collaborators.find(InterceptorLoader);
      const factory = await this.collaborators.find(registration.factory, registration.factoryModuleId);
      if (typeof factory?.createHandler !== 'function') {
        throw new DefinitionError(`its factory, ${registration.factory.name}, needs a method createHandler(context).`);
      }
      const options = dataSource === undefined ? definition.options : { ...definition.options, dataSource };
      return await compileMembers({ resource, resourceName, options, factory, lazy, chain });
    } catch (error) {
      throw attributeError(error, firstMemberOf(resource));
    }
  }
}
