// A paged statement's filter is often passed as its request too. A property such as `offset` then belongs to the
// statement if the statement reads it, and to the request if not.

import { isRecord } from '../sql/value-kind.js';
import { WINDOW_FIELDS } from '../template/paging/request.js';

/** Those of `WINDOW_FIELDS` that are a step of one of the `:names`, or one of the `args`. */
export function windowFieldsIn(names: readonly string[]): string[] {
  return WINDOW_FIELDS.filter((field) => names.some((name) => name.split('.').includes(field)));
}

/** Calls a SQL function, and adds to `read` those of `WINDOW_FIELDS` that it reads from an argument. */
export function callWatched<Result>(
  build: (...args: readonly unknown[]) => Result,
  args: readonly unknown[],
  read: string[],
): Result {
  const get = (target: Record<string, unknown>, name: string | symbol): unknown => {
    if (typeof name === 'string' && WINDOW_FIELDS.includes(name)) read.push(name);
    const value: unknown = Reflect.get(target, name);
    // A method must run on the object itself, or it could not reach a private field.
    const isMethod = typeof value === 'function' && name !== 'constructor' && !Object.hasOwn(target, name);
    return isMethod ? value.bind(target) : value;
  };
  return build(...args.map((argument) => (hasWindowField(argument) ? new Proxy(argument, { get }) : argument)));
}

export function hasWindowField(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && WINDOW_FIELDS.some((name) => value[name] !== undefined);
}
