export type DeferredResult = Promise<unknown> & AsyncIterable<unknown>;

type Step = Promise<IteratorResult<unknown>>;

/** Reads a stream that is still on its way. `around` runs each step, for a caller that needs an async context there. */
export function deferredStream(
  pending: Promise<unknown>,
  around: (step: () => Step) => Step = (step): Step => step(),
): AsyncIterableIterator<unknown> {
  const source = pending.then((stream) => (stream as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  // A failure belongs to whoever reads the stream, however late that is.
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

/** For a member whose shape is not known yet: the caller may `await` the result or `for await` over it. */
export function deferredResult(pending: Promise<unknown>): DeferredResult {
  return Object.defineProperty(pending, Symbol.asyncIterator, {
    value: (): AsyncIterator<unknown> => deferredStream(pending),
    configurable: true,
  }) as DeferredResult;
}
