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

  /** @param home The token of a provider in the module to build it in. Default: Artery's root. */
  find<Instance>(type: Type<Instance>, home?: symbol): Promise<Instance> {
    const found = this.found.get(home) ?? new Map<Type, Promise<unknown>>();
    let instance = found.get(type);
    if (!instance) {
      const provided = providersOf(this.modules, type).at(0);
      const builder = home ? moduleRefBeside(providersOf(this.modules, home)[0]) : this.moduleRef;
      instance = provided ? whenBuilt(provided) : builder.create(type);
      this.found.set(home, found.set(type, instance));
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
