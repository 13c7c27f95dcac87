import { AsyncLocalStorage } from 'node:async_hooks';
import { Inject, Injectable, type Type } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DefinitionError } from '../errors/usage.errors.js';
import { InterceptorChain, type ResourceCall, type ResourceInterceptor } from '../resource/resource-interceptor.js';
import { ARTERY_OPTIONS, type ArteryRuntimeOptions } from './artery-options.js';
import { CollaboratorFinder } from './collaborator.finder.js';
import { factoriesOfApp, isBuilt, wrapFactory, type ProviderWrapper } from './nest-container.js';

/** A call that was made during start-up, and waits for the interceptors to be built. */
export interface WaitingCall {
  readonly call: ResourceCall;
  /** The provider whose `useFactory` made the call, if one did. */
  readonly caller: ProviderWrapper | undefined;
  readonly proceed: (interceptors: ResourceInterceptor[]) => void;
}

/** Builds the interceptors apart from the resources, since an interceptor may inject a resource. */
@Injectable()
export class InterceptorLoader {
  readonly chain: InterceptorChain | undefined;
  readonly types: readonly Type<ResourceInterceptor>[];
  readonly waitingCalls = new Set<WaitingCall>();
  private readonly runningFactory = new AsyncLocalStorage<ProviderWrapper>();
  private readonly exempted = new Set<ProviderWrapper>();
  private readonly unwrapFactories: (() => void)[] = [];
  private loading: Promise<ResourceInterceptor[]> | undefined;
  private loaded: ResourceInterceptor[] | undefined;

  constructor(
    @Inject(ARTERY_OPTIONS) options: ArteryRuntimeOptions,
    @Inject(CollaboratorFinder) private readonly collaborators: CollaboratorFinder,
    @Inject(ModulesContainer) modules: ModulesContainer,
  ) {
    this.types = options.interceptors ?? [];
    if (this.types.length === 0) return;
    this.chain = new InterceptorChain((call) => this.loaded ?? this.whenLoaded(call));
    this.trackFactories(modules);
  }

  load(): Promise<ResourceInterceptor[]> {
    this.loading ??= Promise.all(this.types.map((type) => this.loadOne(type)))
      .then((all) => (this.loaded = all))
      .finally(() => this.stopTracking());
    return this.loading;
  }

  /** Lets the calls of a provider's factory run with no interceptors, because the interceptors are waiting for it. */
  exempt(provider: ProviderWrapper): void {
    this.exempted.add(provider);
    for (const waiting of this.waitingCalls) {
      if (waiting.caller !== provider) continue;
      this.waitingCalls.delete(waiting);
      waiting.proceed([]);
    }
  }

  private async whenLoaded(call: ResourceCall): Promise<ResourceInterceptor[]> {
    const caller = this.runningFactory.getStore();
    if (caller && this.exempted.has(caller) && !isBuilt(caller)) return [];
    return await new Promise((proceed, reject) => {
      this.waitingCalls.add({ call, caller, proceed });
      this.load().then(proceed, reject);
    });
  }

  /** No resource is built before this class is, so no factory that injects one has started yet. */
  private trackFactories(modules: ModulesContainer): void {
    for (const provider of factoriesOfApp(modules)) {
      this.unwrapFactories.push(wrapFactory(provider, (run) => this.runningFactory.run(provider, run)));
    }
  }

  private stopTracking(): void {
    for (const unwrap of this.unwrapFactories.splice(0)) unwrap();
    this.runningFactory.disable();
    this.waitingCalls.clear();
  }

  private async loadOne(type: Type<ResourceInterceptor>): Promise<ResourceInterceptor> {
    const interceptor = await this.collaborators.find(type);
    if (typeof interceptor?.intercept !== 'function') {
      throw new DefinitionError(`${type.name} is listed in interceptors, so it needs a method intercept(call, next).`);
    }
    return interceptor;
  }
}
