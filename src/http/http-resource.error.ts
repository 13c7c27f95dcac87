import { ArteryError } from '../index.js';

/** The details from which an `HttpResourceError` is made. */
export interface HttpFailure {
  /** What went wrong: a status other than 2xx, a timeout, the connection, a redirect, or a body that cannot be read. */
  reason: 'status' | 'timeout' | 'connection' | 'redirect' | 'body';
  /** The HTTP status of the answer, if one came. */
  status?: number;
  /** The body of the answer, if it was read. */
  body?: unknown;
  /** The error that led to this one. */
  cause?: unknown;
}

/** A call of an HTTP resource did not end in a usable 2xx answer. */
export class HttpResourceError extends ArteryError {
  /** Is `'ARTERY_HTTP'`. */
  readonly code: string = 'ARTERY_HTTP';
  /** What went wrong: a status other than 2xx, a timeout, the connection, a redirect, or a body that cannot be read. */
  readonly reason: HttpFailure['reason'];
  /** The HTTP status of the answer, or `undefined` if none came. */
  readonly status: number | undefined;
  /** The answer: parsed if it is JSON, else its text, and `null` if it is empty or was not read. */
  declare readonly body: unknown;

  constructor(message: string, details: HttpFailure & { statement?: string }) {
    super(message, details);
    this.reason = details.reason;
    this.status = details.status;
    // A server may echo the call's arguments. The body is not enumerable, to keep them out of a logged error.
    Object.defineProperty(this, 'body', { value: details.body ?? null });
  }
}

/** Makes an error that names the member and its request. */
export type Fail = (problem: string, failure: HttpFailure) => HttpResourceError;
