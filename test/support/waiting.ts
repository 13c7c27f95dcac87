import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 20_000;

/** Repeats `check` until it stops throwing. */
export async function eventually<Result>(check: () => Result | Promise<Result>): Promise<Result> {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(10);
  }
}

/** Lets a test decide the order of concurrent steps. */
export function latch(): { opened: Promise<void>; open: () => void } {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}

/** The error of a call that must fail. It may be awaited long after the failure. */
export function failureOf(call: PromiseLike<unknown>): Promise<any> {
  return Promise.resolve(call).then(
    (result) => Promise.reject(new Error(`The call should have failed, and gave ${JSON.stringify(result)}.`)),
    (error: unknown) => error,
  );
}
