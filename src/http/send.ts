import { runInThisContext } from 'node:vm';
import { InvalidArgumentError } from '../index.js';
import { addHeaders } from './add-headers.js';
import type { HttpRequest } from './compile-request.js';
import type { Endpoint } from './endpoint.js';
import { followRedirects } from './follow-redirects.js';
import { HttpResourceError, type Fail } from './http-resource.error.js';
import { readAnswer, type Answer } from './read-answer.js';

export interface Sender {
  readonly endpoint: Endpoint;
  readonly statement: string;
  readonly fail: Fail;
}

type Dispatcher = NonNullable<RequestInit['dispatcher']>;

/** By default, `fetch` waits this long for the headers, and for each part of the body. */
const FETCH_TIMEOUT_MS = 300_000;
/** Where undici, the client inside `fetch`, keeps its global dispatcher. Version 8 changed the protocol and the key. */
const GLOBAL_DISPATCHER = Symbol.for(`undici.globalDispatcher.${parseInt(process.versions.undici ?? '') >= 8 ? 2 : 1}`);

/** Sends a request and reads its answer, within the endpoint's limits. */
export async function send(request: HttpRequest, sender: Sender): Promise<Answer> {
  const { timeoutMs } = sender.endpoint;
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  // The timeout also races the request, since an abort signal cannot stop a `headers` function that never returns.
  const expiry = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), timeoutMs)));
  try {
    const answer = await Promise.race([exchange(request, sender, controller.signal), expiry]);
    if (answer) return answer;
    controller.abort();
    throw sender.fail(`did not finish within ${timeoutMs} ms. The server may still act on it.`, { reason: 'timeout' });
  } finally {
    clearTimeout(timer);
  }
}

async function exchange({ method, target, body }: HttpRequest, sender: Sender, signal: AbortSignal): Promise<Answer> {
  const { endpoint, statement, fail } = sender;
  const headers = new Headers({ accept: 'application/json, */*;q=0.5' });
  if (body !== undefined) headers.set('content-type', 'application/json');
  for (const source of endpoint.headers) {
    const values = typeof source === 'function' ? await source() : source;
    addHeaders(headers, values, (problem) => new InvalidArgumentError(problem, { statement }));
  }
  const url = new URL(endpoint.baseUrl + target);
  const dispatcher = endpoint.timeoutMs >= FETCH_TIMEOUT_MS ? dispatcherWithoutTimeouts() : undefined;
  try {
    const response = await followRedirects({ url, method, headers, body, signal, dispatcher }, fail);
    return await readAnswer(response, endpoint.maxResponseBytes, fail);
  } catch (error) {
    if (error instanceof HttpResourceError) throw error;
    // `fetch` says only "fetch failed", and keeps the reason in its cause.
    const cause = ((error as Error).cause ?? error) as NodeJS.ErrnoException;
    throw fail(`got no complete answer from ${url.origin}: ${cause.code ?? cause.message}.`, {
      reason: 'connection',
      cause,
    });
  }
}

/** The global dispatcher with its own timeouts off, so that `timeoutMs` decides. A proxy set on it still applies. */
function dispatcherWithoutTimeouts(): Dispatcher | undefined {
  // `fetch` reads the real global object, which is not the `globalThis` of code that runs under Jest.
  const global = Reflect.get(runInThisContext('globalThis') as object, GLOBAL_DISPATCHER) as Dispatcher | undefined;
  if (!global) return undefined;
  const dispatch: Dispatcher['dispatch'] = (options, handler) =>
    global.dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler);
  // `fetch` hands a MockAgent the body as text, and recognises one by this property.
  return { dispatch, isMockActive: Reflect.get(global, 'isMockActive') as unknown } as unknown as Dispatcher;
}
