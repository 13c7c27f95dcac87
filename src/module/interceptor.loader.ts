import { Inject, Injectable, type Type } from '@nestjs/common';
import { DefinitionError } from '../errors/usage.errors.js';
import { InterceptorChain, type ResourceInterceptor } from '../resource/resource-interceptor.js';
import { ARTERY_OPTIONS, type ArteryRuntimeOptions } from './artery-options.js';
import { CollaboratorFinder } from './collaborator.finder.js';

/** Fetches the interceptors apart from the resources, since an interceptor may inject a resource. */
@Injectable()
export class InterceptorLoader {
  readonly chain: InterceptorChain | undefined;
  private readonly types: readonly Type<ResourceInterceptor>[];
  private loading: Promise<ResourceInterceptor[]> | undefined;
  private loaded: ResourceInterceptor[] | undefined;

  constructor(
    @Inject(ARTERY_OPTIONS) options: ArteryRuntimeOptions,
    @Inject(CollaboratorFinder) private readonly collaborators: CollaboratorFinder,
  ) {
    this.types = options.interceptors ?? [];
    if (this.types.length > 0) this.chain = new InterceptorChain(() => this.loaded ?? this.load());
  }

  load(): Promise<ResourceInterceptor[]> {
    this.loading ??= Promise.all(this.types.map((type) => this.loadOne(type))).then((all) => (this.loaded = all));
    return this.loading;
  }

  private async loadOne(type: Type<ResourceInterceptor>): Promise<ResourceInterceptor> {
    const interceptor = await this.collaborators.find(type);
    if (typeof interceptor?.intercept !== 'function') {
      throw new DefinitionError(`${type.name} is listed in interceptors, so it needs a method intercept(call, next).`);
    }
    return interceptor;
  }
}
