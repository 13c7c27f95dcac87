// This folder has the errors that Artery throws, which all extend ArteryError. database.errors.ts has those that come
// from a database, and usage.errors.ts those that Artery finds itself. option-rules.ts checks an object of options, and
// words the message for a wrong one.
/** The second argument of the constructor of an `ArteryError`. */
export interface ArteryErrorDetails {
  /** Where it failed, as `'TrackResource.byAlbum'`. It is put before the message. */
  statement?: string;
  /** The error that led to this one. */
  cause?: unknown;
}

/** The base of every error that Artery raises. Match on the class or on `code`, never on the message. */
export abstract class ArteryError extends Error {
  /** Names the kind of error, as `'ARTERY_NOT_FOUND'`. Unlike the message, it stays the same across releases. */
  abstract readonly code: string;
  /** Where it failed, as `'TrackResource.byAlbum'`. */
  readonly statement: string | undefined;

  constructor(message: string, details: ArteryErrorDetails = {}) {
    super(
      details.statement ? `${details.statement}: ${message}` : message,
      details.cause === undefined ? undefined : { cause: details.cause },
    );
    this.statement = details.statement;
    Object.defineProperty(this, 'name', { value: new.target.name, configurable: true, writable: true });
  }
}
