import { isWebUrl } from './endpoint.js';
import type { HttpMethod } from './http-options.js';
import type { Fail } from './http-resource.error.js';

export interface Hop {
  readonly url: URL;
  readonly method: HttpMethod;
  readonly headers: Headers;
  readonly body: string | undefined;
  readonly signal: AbortSignal;
  readonly dispatcher: RequestInit['dispatcher'];
}

const REDIRECTS = new Set([301, 302, 303, 307, 308]);
const MOST_REDIRECTS = 10;

/**
 * Follows redirects in place of `fetch`, which would send a header such as X-Api-Key to another origin. After a 301,
 * `fetch` would also turn a POST into a GET, whose 200 would look like a successful write.
 */
export async function followRedirects(first: Hop, fail: Fail): Promise<Response> {
  for (let hop = first, followed = 0; ; followed++) {
    const { url, ...init } = hop;
    const response = await fetch(url, { ...init, redirect: 'manual' });
    const { status } = response;
    const location = response.headers.get('location');
    if (!REDIRECTS.has(status) || location === null) return response;
    await response.body?.cancel();

    const next =
      followed < MOST_REDIRECTS ? nextHop(hop, status, escapeBytes(location)) : `more than ${MOST_REDIRECTS} times.`;
    if (typeof next === 'string') throw fail(`was redirected ${next}`, { reason: 'redirect', status });
    hop = next;
  }
}

/** `Headers` gives each byte of a value as one character, which `URL` would encode a second time as UTF-8. */
function escapeBytes(location: string): string {
  return location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The request that follows, or why there is none. */
function nextHop(hop: Hop, status: number, location: string): Hop | string {
  const url = URL.canParse(location, hop.url.href) ? new URL(location, hop.url) : undefined;
  if (!url || !isWebUrl(url)) return 'to something that is not a plain http or https URL.';
  const sameOrigin = url.origin === hop.url.origin;
  const headers = new Headers(sameOrigin ? hop.headers : {});
  if (hop.method === 'GET' || status === 303) {
    headers.delete('content-type');
    return { ...hop, url, headers, method: 'GET', body: undefined };
  }
  if (status >= 307 && sameOrigin) return { ...hop, url };
  return `with ${status} to ${url.origin}. A write is repeated only after a 307 or 308 within its origin: correct baseUrl or the path.`;
}
