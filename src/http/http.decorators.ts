import { createMemberDecorator, createResourceDecorator, type ResourceDecorator } from '../index.js';
import type { HttpMember, HttpMemberOptions, HttpMethod, HttpSettings } from './http-options.js';
import { HttpResourceFactory } from './http-resource.factory.js';

type RequestDecorator = (path: string, options?: HttpMemberOptions) => PropertyDecorator & MethodDecorator;

const Member = createMemberDecorator<HttpMember>();

function requestDecorator(method: HttpMethod): RequestDecorator {
  return (path, options) => Member({ ...options, method, path });
}

/** Marks a class whose members are requests to one HTTP API. */
export const HttpResource: ResourceDecorator<HttpSettings> = createResourceDecorator<HttpSettings>({
  factory: HttpResourceFactory,
  member: Member,
});

/** `:name` in the path reads the argument. The properties left over become the query string. */
export const HttpGet: RequestDecorator = requestDecorator('GET');
/** `:name` in the path reads the argument. The properties left over become the query string. */
export const HttpDelete: RequestDecorator = requestDecorator('DELETE');
/** `:name` in the path reads the argument. The properties left over become the JSON body. */
export const HttpPost: RequestDecorator = requestDecorator('POST');
/** `:name` in the path reads the argument. The properties left over become the JSON body. */
export const HttpPut: RequestDecorator = requestDecorator('PUT');
/** `:name` in the path reads the argument. The properties left over become the JSON body. */
export const HttpPatch: RequestDecorator = requestDecorator('PATCH');
