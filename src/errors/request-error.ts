import { InvalidArgumentError } from './usage.errors.js';

const REASON = Symbol('artery.reason');

/**
 * Makes the error for a wrong page or scroll request. A client may see `reason`, so it must name no table or statement.
 */
export function requestError(reason: string): InvalidArgumentError {
  return blameRequest(new InvalidArgumentError(reason), reason);
}

/** Has the exception filter answer 400, with `reason`. */
export function blameRequest<Failure extends Error>(error: Failure, reason: string): Failure {
  return Object.defineProperty(error, REASON, { value: reason });
}

/** Gives the reason that a client may be told, or `undefined` if the error is not blamed on the request. */
export function reasonForClient(error: object): string | undefined {
  return Reflect.get(error, REASON) as string | undefined;
}
