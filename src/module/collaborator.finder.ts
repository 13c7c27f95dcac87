import { Inject, Injectable, type Type } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import { providersOf, removeProvider, whenBuilt } from './nest-container.js';

/** Supplies resource factories and interceptors: the app's own provider of the class, else one built for Artery. */
@Injectable()
export class CollaboratorFinder {
  private readonly found = new Map<Type, Promise<unknown>>();

  constructor(
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(ModuleRef) private readonly moduleRef: ModuleRef,
  ) {}

  find<Instance>(type: Type<Instance>): Promise<Instance> {
    let instance = this.found.get(type);
    if (!instance) {
      const provided = providersOf(this.modules, type).at(0);
      instance = provided ? whenBuilt(provided) : this.moduleRef.create(type);
      this.found.set(type, instance);
    }
    return instance as Promise<Instance>;
  }

  /**
   * The body of a provider, `factory`, that gives a class lifecycle hooks and `overrideProvider`. Where the app
   * provides the class too, that provider withdraws, so that there is one instance and its hooks run once.
   */
  provideUnlessProvided(type: Type, factory: unknown): Promise<unknown> {
    const all = providersOf(this.modules, type);
    const provided = all.find(({ metatype }) => metatype !== factory);
    if (!provided) return this.moduleRef.create(type);
    all.filter(({ metatype }) => metatype === factory).forEach(removeProvider);
    return whenBuilt(provided);
  }
}
