import { Inject, Injectable, Optional } from '@nestjs/common';
import {
  DefinitionError,
  ResourceRegistry,
  type MemberContext,
  type ResourceContext,
  type ResourceFactory,
  type ResourceHandler,
} from '../index.js';
import { HTTP_SETTINGS } from './artery-http.module.js';
import { compileRequest } from './compile-request.js';
import { endpointOf, type Endpoint } from './endpoint.js';
import type { HttpMember, HttpSettings, HttpSettingsByName } from './http-options.js';
import { HttpResourceError, type Fail } from './http-resource.error.js';
import { resultOf } from './read-answer.js';
import { send } from './send.js';

@Injectable()
export class HttpResourceFactory implements ResourceFactory<HttpSettings, HttpMember> {
  constructor(
    @Inject(ResourceRegistry) private readonly registry: ResourceRegistry,
    @Optional() @Inject(HTTP_SETTINGS) private readonly settings: HttpSettingsByName | undefined,
  ) {}

  prepare(context: ResourceContext<HttpSettings>): void {
    this.refuseMisspeltName(context.resourceName);
    this.endpointFor(context);
  }

  createHandler(context: MemberContext<HttpSettings, HttpMember>): ResourceHandler {
    const { method, path, as = 'json' } = context.metadata;
    if (as !== 'json' && as !== 'text') throw new DefinitionError("`as` must be 'json' or 'text'.");
    const statement = `${context.resource.name}.${context.name}`;
    const endpoint = this.endpointFor(context);
    const requestOf = compileRequest(context.metadata, statement);
    // An error names the path as it was declared, since the path that was sent holds the call's arguments.
    const fail: Fail = (problem, failure) =>
      new HttpResourceError(`${method} ${path} ${problem}`, { ...failure, statement });

    return async (...args: unknown[]): Promise<unknown> => {
      const answer = await send(requestOf(args), { endpoint, statement, fail });
      return resultOf(answer, as, fail);
    };
  }

  private endpointFor({ resourceName, options }: ResourceContext<HttpSettings>): Endpoint {
    const supplied = new Map(Object.entries(this.settings ?? {})).get(resourceName);
    return endpointOf(resourceName, options, supplied ?? {});
  }

  /**
   * Refuses settings under an unknown name, but only if this resource has none. An unknown name alone is no fault,
   * since its resource may be in a module that is loaded later.
   */
  private refuseMisspeltName(resourceName: string): void {
    const names = Object.keys(this.settings ?? {});
    if (names.includes(resourceName)) return;
    const unknown = names.filter((name) => !this.registry.has(name));
    if (unknown.length === 0) return;
    throw new DefinitionError(
      `ArteryHttpModule has settings for '${unknown.join("', '")}', which is no resource's name, and none for ` +
        `'${resourceName}'. Correct the name, or add ${resourceName}: {} if this resource needs no settings.`,
    );
  }
}
