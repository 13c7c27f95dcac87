import type { ResourceClass } from './resource-factory.js';

export interface ResourceCall {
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
