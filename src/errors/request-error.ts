import { InvalidArgumentError } from './usage.errors.js';

const REASON = Symbol('artery.reason');

/** For a page or scroll request, which often comes straight from a client. `reason` names no table and no statement. */
export function requestError(reason: string): InvalidArgumentError {
  return blameRequest(new InvalidArgumentError(reason), reason);
}

/** Has the exception filter answer 400, with `reason`. */
export function blameRequest<Failure extends Error>(error: Failure, reason: string): Failure {
  return Object.defineProperty(error, REASON, { value: reason });
}

/** What a client may be told of an error, if it is such a one. */
export function reasonForClient(error: object): string | undefined {
  return Reflect.get(error, REASON) as string | undefined;
}
