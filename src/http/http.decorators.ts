import { createMemberDecorator, createResourceDecorator, type ResourceDecorator } from '../index.js';
import type { HttpMember, HttpMemberOptions, HttpMethod, HttpSettings } from './http-options.js';
import { HttpResourceFactory } from './http-resource.factory.js';

type RequestDecorator = (path: string, options?: HttpMemberOptions) => PropertyDecorator & MethodDecorator;

const Member = createMemberDecorator<HttpMember>();

function requestDecorator(method: HttpMethod): RequestDecorator {
  return (path, options) => Member({ ...options, method, path });
}

/**
 * Marks a class whose members are requests to one HTTP API. Register it with `ArteryModule.forFeature`.
 *
 * @example
 * ```ts
 * \@HttpResource({ baseUrl: 'https://api.example.com/v1', timeoutMs: 5000 })
 * class AlbumApi {
 *   \@HttpGet('/albums/:id')
 *   byId!: (id: number) => Promise<Album>;
 * }
 * ```
 * @throws DefinitionError at start-up, if it has no `baseUrl`, or a setting or a member is wrong.
 */
export const HttpResource: ResourceDecorator<HttpSettings> = createResourceDecorator<HttpSettings>({
  factory: HttpResourceFactory,
  member: Member,
});

/**
 * Declares a GET request, which gives the parsed JSON of the answer. Each `:name` in the path takes a value from the
 * argument, and the properties left over become the query string.
 *
 * @example
 * ```ts
 * \@HttpResource()
 * class AlbumApi {
 *   \@HttpGet('/albums/:id')
 *   byId!: (args: { id: number; lang?: string }) => Promise<Album>; // GET /albums/7?lang=en
 * }
 * ```
 * @throws DefinitionError at start-up, if the path or an option is wrong.
 * @throws InvalidArgumentError from a call whose arguments cannot be sent.
 * @throws HttpResourceError from a call that gets no usable 2xx answer in time.
 */
export const HttpGet: RequestDecorator = requestDecorator('GET');

/**
 * Declares a DELETE request, which gives the parsed JSON of the answer. Each `:name` in the path takes a value from the
 * argument, and the properties left over become the query string.
 *
 * @example
 * ```ts
 * \@HttpResource()
 * class AlbumApi {
 *   \@HttpDelete('/albums/:id')
 *   remove!: (id: number) => Promise<null>; // DELETE /albums/7
 * }
 * ```
 * @throws DefinitionError at start-up, if the path or an option is wrong.
 * @throws InvalidArgumentError from a call whose arguments cannot be sent.
 * @throws HttpResourceError from a call that gets no usable 2xx answer in time.
 */
export const HttpDelete: RequestDecorator = requestDecorator('DELETE');

/**
 * Declares a POST request, which gives the parsed JSON of the answer. Each `:name` in the path takes a value from the
 * argument, and the properties left over become the JSON body.
 *
 * @example
 * ```ts
 * \@HttpResource()
 * class AlbumApi {
 *   \@HttpPost('/albums')
 *   add!: (album: { title: string }) => Promise<Album>; // POST /albums with {"title":"Dawn"}
 * }
 * ```
 * @throws DefinitionError at start-up, if the path or an option is wrong.
 * @throws InvalidArgumentError from a call whose arguments cannot be sent.
 * @throws HttpResourceError from a call that gets no usable 2xx answer in time.
 */
export const HttpPost: RequestDecorator = requestDecorator('POST');

/**
 * Declares a PUT request, which gives the parsed JSON of the answer. Each `:name` in the path takes a value from the
 * argument, and the properties left over become the JSON body.
 *
 * @example
 * ```ts
 * \@HttpResource()
 * class AlbumApi {
 *   \@HttpPut('/albums/:id')
 *   replace!: (album: { id: number; title: string }) => Promise<Album>; // PUT /albums/7 with {"title":"Dawn"}
 * }
 * ```
 * @throws DefinitionError at start-up, if the path or an option is wrong.
 * @throws InvalidArgumentError from a call whose arguments cannot be sent.
 * @throws HttpResourceError from a call that gets no usable 2xx answer in time.
 */
export const HttpPut: RequestDecorator = requestDecorator('PUT');

/**
 * Declares a PATCH request, which gives the parsed JSON of the answer. Each `:name` in the path takes a value from the
 * argument, and the properties left over become the JSON body.
 *
 * @example
 * ```ts
 * \@HttpResource()
 * class AlbumApi {
 *   \@HttpPatch('/albums/:id')
 *   rename!: (change: { id: number; title: string }) => Promise<Album>; // PATCH /albums/7 with {"title":"Dawn"}
 * }
 * ```
 * @throws DefinitionError at start-up, if the path or an option is wrong.
 * @throws InvalidArgumentError from a call whose arguments cannot be sent.
 * @throws HttpResourceError from a call that gets no usable 2xx answer in time.
 */
export const HttpPatch: RequestDecorator = requestDecorator('PATCH');
