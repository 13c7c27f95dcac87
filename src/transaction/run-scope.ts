import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { QueryTimeoutError, SerializationError } from '../errors/database.errors.js';
import type { LeaseRequest } from './database.js';
import type { Hold } from './origin.js';
import { Scope, type ScopeContext, type ScopeOptions } from './scope.js';

export interface ScopePlan extends ScopeOptions {
  readonly timeoutMs?: number;
  /** Bounds the wait for a connection, and nothing after it. */
  readonly waitMs?: number;
  readonly retries?: number;
}

const FIRST_BACKOFF_MS = 10;
const MAX_BACKOFF_MS = 1000;

/** Opens a scope on what `hold` lends, runs `work` in it, and resolves only if it committed. */
export async function runScope<Result>(
  context: ScopeContext,
  hold: (request: LeaseRequest) => Promise<Hold>,
  plan: ScopePlan,
  work: (scope: Scope) => Result | Promise<Result>,
): Promise<Result> {
  const { statement, timeoutMs, waitMs = timeoutMs, retries = 0 } = plan;
  for (let attempt = 0; ; attempt++) {
    const deadline = timeoutMs === undefined ? undefined : performance.now() + timeoutMs;
    const scope = new Scope(context, await hold({ statement, timeoutMs: waitMs }), { ...plan, deadline });
    const timer = deadline && setTimeout(() => scope.abort(timedOut(plan)), Math.max(0, deadline - performance.now()));
    try {
      return await runOnce(context, scope, work);
    } catch (error) {
      // The scope knows of a failure that the work caught, wrapped, or met as TypeORM's error.
      const conflict = error instanceof SerializationError || scope.failure?.error instanceof SerializationError;
      if (!conflict || attempt >= retries || scope.outcome !== 'rolledBack') throw error;
    } finally {
      clearTimeout(timer);
    }
    // Jitter keeps the losers of one conflict from meeting again.
    await sleep(Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** attempt) * (0.25 + 0.75 * Math.random()));
  }
}

async function runOnce<Result>(
  context: ScopeContext,
  scope: Scope,
  work: (scope: Scope) => Result | Promise<Result>,
): Promise<Result> {
  let abortedBy: Error | undefined;
  let interrupt: ((error: Error) => void) | undefined;
  scope.onAbort = (error) => interrupt?.((abortedBy = error));
  await scope.begin();
  let result: Result;
  try {
    if (scope.failure) throw scope.failure.error;
    result = await new Promise<Result>((resolve, reject) => {
      interrupt = reject;
      Promise.resolve(context.ambient.inside(scope, () => work(scope))).then(resolve, reject);
    });
  } catch (error) {
    await scope.rollback();
    // It was made in a timer or in the app's shutdown, whose stacks say nothing of the caller.
    if (abortedBy && error === abortedBy) Error.captureStackTrace(abortedBy);
    throw error;
  }
  await scope.commit();
  return result;
}

function timedOut({ statement, timeoutMs }: ScopePlan): QueryTimeoutError {
  return new QueryTimeoutError(
    `The transaction took longer than its timeoutMs of ${timeoutMs} and was rolled back. Shorten it, or raise the limit.`,
    { statement },
  );
}
