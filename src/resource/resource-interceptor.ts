import { AsyncLocalStorage } from 'node:async_hooks';
import { deferredResult, deferredStream } from './deferred-result.js';
import type { ResourceClass, ResourceHandler } from './resource-factory.js';

/** One call of a declared member, as an interceptor sees it. */
export interface ResourceCall {
  /** The class of the resource that was called. */
  readonly resource: ResourceClass;
  /** The member's name. */
  readonly method: string;
  /** What `next()` passes on. An interceptor may change or replace it. */
  args: unknown[];
}

/** An injectable class that wraps every call of a declared member. Calls that it makes itself are not intercepted. */
export interface ResourceInterceptor {
  /** `next()` resolves to the member's result, which for a stream is its `AsyncIterable`. */
  intercept(call: ResourceCall, next: () => Promise<unknown>): unknown;
}

type Interceptors = readonly ResourceInterceptor[];

/** Runs an app's interceptors around a handler, the first outermost. An app with none has no chain. */
export class InterceptorChain {
  private readonly insideInterceptor = new AsyncLocalStorage<boolean>();

  /** @param interceptors Called at each call. An interceptor may inject the resource, so it can be built after it. */
  constructor(private readonly interceptors: (call: ResourceCall) => Interceptors | Promise<Interceptors>) {}

  wrap(resource: ResourceClass, method: string, handler: ResourceHandler): ResourceHandler {
    return (...args: never[]): unknown => {
      if (this.insideInterceptor.getStore()) return handler(...args);
      const result = this.start({ resource, method, args }, handler);
      return handler.streams ? this.readInside(true, result) : deferredResult(result);
    };
  }

  private async start(call: ResourceCall, handler: ResourceHandler): Promise<unknown> {
    const known = this.interceptors(call);
    const interceptors = known instanceof Promise ? await known : known;
    const proceed = async (index: number, own: ResourceCall): Promise<unknown> => {
      if (index === interceptors.length) return await this.serve(own, handler);
      // A copy, so that a retry does not start from what an inner interceptor made of the arguments.
      const next = (): Promise<unknown> => deferredResult(proceed(index + 1, { ...own, args: [...own.args] }));
      return await this.insideInterceptor.run(true, () => interceptors[index].intercept(own, next));
    };
    return await proceed(0, call);
  }

  private serve(call: ResourceCall, handler: ResourceHandler): unknown {
    const result = this.insideInterceptor.run(false, () => handler(...(call.args as never[])));
    return handler.streams ? this.readInside(false, Promise.resolve(result)) : result;
  }

  /** A generator runs in the async context of its reader, so `insideInterceptor` is set again for each read. */
  private readInside(isInterceptor: boolean, stream: Promise<unknown>): AsyncIterable<unknown> {
    return deferredStream(stream, (step) => this.insideInterceptor.run(isInterceptor, step));
  }
}
