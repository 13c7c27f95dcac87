export type DeferredResult = Promise<unknown> & AsyncIterable<unknown>;

type Step = Promise<IteratorResult<unknown>>;

/** Turns a promise of a stream into a stream. `around` wraps each read, for a caller that sets an async context. */
export function deferredStream(
  pending: Promise<unknown>,
  around: (step: () => Step) => Step = (step): Step => step(),
): AsyncIterableIterator<unknown> {
  const source = pending.then((stream) => (stream as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  // The first read reports a failure. Until then it must not count as an unhandled rejection.
  source.catch(() => undefined);
  return {
    [Symbol.asyncIterator](): AsyncIterableIterator<unknown> {
      return this;
    },
    next: (): Step => source.then((iterator) => around(() => iterator.next())),
    return: (value?: unknown): Step =>
      source.then((iterator) => around(async () => (await iterator.return?.(value)) ?? { done: true, value })),
  };
}

/** A result that works with both `await` and `for await`, for when it is not known whether the member streams. */
export function deferredResult(pending: Promise<unknown>): DeferredResult {
  return Object.defineProperty(pending, Symbol.asyncIterator, {
    value: (): AsyncIterator<unknown> => deferredStream(pending),
    configurable: true,
  }) as DeferredResult;
}
