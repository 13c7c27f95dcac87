/** The values of HTTP headers, by name. */
export type HeaderValues = Readonly<Record<string, string>>;

/** Where an HTTP resource sends its requests, with which headers and limits. */
export interface HttpSettings {
  /** An http or https URL. Its path, if it has one, goes before each member's. */
  baseUrl?: string;
  /** The time limit of the whole call: headers, redirects and the body of the answer. Default: 30,000. */
  timeoutMs?: number;
  /** The headers of each request. A function is called for each request, so that it can give a token that expires. */
  headers?: HeaderValues | (() => HeaderValues | Promise<HeaderValues>);
  /** The largest answer to read, after decompression. Default: 10 MiB. */
  maxResponseBytes?: number;
}

/** Settings by resource name. They win over those in a resource's decorator. */
export type HttpSettingsByName = Readonly<Record<string, HttpSettings>>;

/** The options of `@HttpGet` and the other request decorators. */
export interface HttpMemberOptions {
  /** Names positional arguments. */
  args?: readonly string[];
  /** How to read a successful answer. Default: `'json'`. */
  as?: 'json' | 'text';
}

export type HttpMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

export interface HttpMember extends HttpMemberOptions {
  readonly method: HttpMethod;
  readonly path: string;
}
