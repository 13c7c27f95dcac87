import { STATUS_CODES } from 'node:http';
import { Catch, HttpException, Logger, type ArgumentsHost } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { throwError } from 'rxjs';
import { ArteryError } from '../errors/artery.error.js';
import { ConnectionError, QueryTimeoutError } from '../errors/database.errors.js';
import { reasonForClient } from '../errors/request-error.js';

type Answer = readonly [status: number, message: string];

// An error's own message names tables, columns and statements, which are no business of a client's.
const ANSWERS: Partial<Record<string, Answer>> = {
  ARTERY_INVALID_ARGUMENT: [400, 'The request has a missing or invalid value.'],
  ARTERY_NOT_NULL_VIOLATION: [400, 'A required value is missing.'],
  ARTERY_CHECK_VIOLATION: [400, 'A value is not allowed.'],
  ARTERY_TENANT: [403, 'The request has no tenant, or reaches outside its tenant.'],
  ARTERY_NOT_FOUND: [404, 'The record does not exist.'],
  ARTERY_UNIQUE_VIOLATION: [409, 'A record with this value already exists.'],
  ARTERY_FOREIGN_KEY_VIOLATION: [409, 'A related record is missing, or still refers to this one.'],
  ARTERY_OPTIMISTIC_LOCK: [409, 'The record has changed since it was read.'],
  ARTERY_SERIALIZATION: [409, 'The request collided with another. Try again.'],
  ARTERY_QUERY_TIMEOUT: [503, 'The database took too long.'],
  ARTERY_CONNECTION: [503, 'The database is not available.'],
};
const INTERNAL: Answer = [500, 'Internal server error'];
// Clients and proxies take a 503 for leave to send the request again.
const OUTCOME_UNKNOWN: Answer = [500, 'The change may or may not be stored. Check before you repeat it.'];

const logger = new Logger('ArteryExceptionFilter');

/**
 * Answers each of Artery's errors with a fitting HTTP status: 400, 403, 404, 409, 500 or 503. The body has the error's
 * `code` and a sentence that holds no SQL. An error with a 5xx status is logged.
 *
 * @example
 * ```ts
 * \@Module({ providers: [{ provide: APP_FILTER, useClass: ArteryExceptionFilter }] })
 * class AppModule {}
 * ```
 */
@Catch(ArteryError)
export class ArteryExceptionFilter extends BaseExceptionFilter<unknown> {
  /** Sends the answer to an error. Nest calls it. */
  override catch(error: ArteryError, host: ArgumentsHost): unknown {
    const [statusCode, message] = answerTo(error);
    const body = { statusCode, error: STATUS_CODES[statusCode], code: error.code, message };
    if (statusCode >= 500) logger.error(error.message, error.stack);
    // A bug in the app raises it too, and the answer does not say which value it was.
    else if (reasonForClient(error) ?? error.code === 'ARTERY_INVALID_ARGUMENT') logger.debug(error.message);

    if (host.getType() === 'rpc') return throwError(() => body);
    const exception = new HttpException(body, statusCode);
    if (host.getType() !== 'http') throw exception;
    if (this.applicationRef ?? this.httpAdapterHost) return super.catch(exception, host);
    // `new ArteryExceptionFilter()` has no adapter. Express and Fastify share these two methods.
    host.switchToHttp().getResponse<BareResponse>().status(statusCode).send(body);
    return undefined;
  }
}

function answerTo(error: ArteryError): Answer {
  if ((error instanceof ConnectionError || error instanceof QueryTimeoutError) && error.outcomeUnknown)
    return OUTCOME_UNKNOWN;
  const reason = reasonForClient(error);
  return reason ? [400, reason] : (ANSWERS[error.code] ?? INTERNAL);
}

interface BareResponse {
  status(code: number): { send(body: object): unknown };
}
