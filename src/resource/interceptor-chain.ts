import { AsyncLocalStorage } from 'node:async_hooks';
import { deferredResult, deferredStream } from './deferred-result.js';
import type { ResourceClass, ResourceHandler } from './resource-factory.js';
import type { ResourceCall, ResourceInterceptor } from './resource-interceptor.js';

type Interceptors = readonly ResourceInterceptor[];

/** Runs an app's interceptors around a handler, the first outermost. An app with none has no chain. */
export class InterceptorChain {
  private readonly insideInterceptor = new AsyncLocalStorage<boolean>();

  /** @param interceptors Asked at each call, not before: an interceptor may itself inject the resource. */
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

  /** A generator's body runs in the async context of its reader, so each step has to say again whose code it is. */
  private readInside(interceptor: boolean, stream: Promise<unknown>): AsyncIterable<unknown> {
    return deferredStream(stream, (step) => this.insideInterceptor.run(interceptor, step));
  }
}
