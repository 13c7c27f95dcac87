import { Inject, Injectable, type Type } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { moduleRefBeside, providersOf, removeProvider, whenBuilt } from './nest-container.js';

/** Supplies resource factories and interceptors: the app's own provider of the class, else one built for Artery. */
@Injectable()
export class CollaboratorFinder {
  private readonly found = new Map<symbol | undefined, Map<Type, Promise<unknown>>>();

  constructor(
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ModuleRef) private readonly moduleRef: ModuleRef,
  ) {}

  /** @param moduleId Names the module to build it in, whose imports it can inject. Default: Artery's core module. */
  find<Instance>(type: Type<Instance>, moduleId?: symbol): Promise<Instance> {
    const found = this.found.get(moduleId) ?? new Map<Type, Promise<unknown>>();
    let instance = found.get(type);
    if (!instance) {
      const provided = providersOf(this.modules, type).at(0);
      const builder = moduleId ? moduleRefBeside(providersOf(this.modules, moduleId)[0]) : this.moduleRef;
      instance = provided ? whenBuilt(provided) : builder.create(type);
      this.found.set(moduleId, found.set(type, instance));
    }
    return instance as Promise<Instance>;
  }

  /**
   * Artery registers each interceptor as a provider, so that lifecycle hooks and `overrideProvider` work on it. This
   * is the body of that provider's `factory`. If the app provides the class too, Artery removes its own provider and
   * uses the app's instance, so that the hooks run once.
   */
  provideUnlessProvided(type: Type, factory: unknown): Promise<unknown> {
    const all = providersOf(this.modules, type);
    const provided = all.find(({ metatype }) => metatype !== factory);
    if (!provided) return this.moduleRef.create(type);
    all.filter(({ metatype }) => metatype === factory).forEach(removeProvider);
    return whenBuilt(provided);
  }
}
