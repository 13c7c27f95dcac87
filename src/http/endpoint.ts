import { DefinitionError } from '../index.js';
import { addHeaders } from './add-headers.js';
import type { HttpSettings } from './http-options.js';

/** The checked settings of one resource. */
export interface Endpoint {
  /** With no slash at the end. */
  readonly baseUrl: string;
  readonly timeoutMs: number;
  readonly maxResponseBytes: number;
  /** The sources of headers, in order. If two give the same header, the later one wins. */
  readonly headers: readonly NonNullable<HttpSettings['headers']>[];
}

const SETTINGS = ['baseUrl', 'timeoutMs', 'headers', 'maxResponseBytes'];
/** The longest delay of a Node timer. A timer with a longer one fires at once. */
const MOST = 2 ** 31 - 1;

export function endpointOf(name: string, declared: HttpSettings, supplied: HttpSettings): Endpoint {
  if (typeof supplied !== 'object' || Object.keys(supplied).some((key) => !SETTINGS.includes(key))) {
    throw new DefinitionError(`the settings of '${name}' must be an object with only: ${SETTINGS.join(', ')}.`);
  }
  const headers = [declared.headers, supplied.headers].filter((source) => source !== undefined);
  for (const source of headers) {
    if (typeof source !== 'function') addHeaders(new Headers(), source, (problem) => new DefinitionError(problem));
  }
  return {
    baseUrl: checkedBaseUrl(name, supplied.baseUrl ?? declared.baseUrl),
    timeoutMs: checkedLimit('timeoutMs', supplied.timeoutMs ?? declared.timeoutMs ?? 30_000),
    maxResponseBytes: checkedLimit(
      'maxResponseBytes',
      supplied.maxResponseBytes ?? declared.maxResponseBytes ?? 10 * 1024 * 1024,
    ),
    headers,
  };
}

export function isWebUrl({ protocol, username, password }: URL): boolean {
  return (protocol === 'http:' || protocol === 'https:') && username === '' && password === '';
}

function checkedBaseUrl(name: string, baseUrl: string | undefined): string {
  if (baseUrl === undefined) {
    throw new DefinitionError(
      `the resource has no baseUrl. Give it to @HttpResource(), or to ArteryHttpModule.forRoot({ ${name}: { baseUrl } }).`,
    );
  }
  const url = URL.canParse(baseUrl) ? new URL(baseUrl) : undefined;
  if (!url || !isWebUrl(url) || /[?#]/.test(url.href)) {
    throw new DefinitionError(
      'baseUrl must be an http or https URL with no query, fragment or password. Put credentials in `headers`.',
    );
  }
  return url.href.replace(/\/$/, '');
}

function checkedLimit(setting: string, limit: number): number {
  if (Number.isInteger(limit) && limit > 0 && limit <= MOST) return limit;
  throw new DefinitionError(`${setting} must be a whole number from 1 to ${MOST}.`);
}
