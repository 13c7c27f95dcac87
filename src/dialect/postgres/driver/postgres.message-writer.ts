import type { PgConnection } from './postgres.internals.js';

const FIRST_SIZE = 4096;
const BIND = 0x42;
/** Execute the unnamed portal to its end, and Sync. */
const RUN = Buffer.from('E\0\0\0\x09\0\0\0\0\0S\0\0\0\x04', 'latin1');

/**
 * Writes the three messages that run a prepared statement into one buffer, where pg makes three. While `gathers` is set,
 * all that is asked in one turn of the event loop goes out in one system call.
 */
export class MessageWriter {
  gathers = false;
  private bytes = Buffer.allocUnsafe(FIRST_SIZE);
  private start = 0;
  private end = 0;
  private isFlushDue = false;

  constructor(private readonly protocol: PgConnection) {}

  /** The connection, for a message that pg writes. It comes after all that was asked before. */
  direct(): PgConnection {
    if (this.gathers) this.flushSoon();
    this.flush();
    return this.protocol;
  }

  /** `values` are strings, Buffers or null. A statement's name is ASCII. */
  run(statement: string, values: readonly unknown[]): void {
    let size = 13 + statement.length + RUN.length;
    let hasBinary = false;
    for (const value of values) {
      size += 6 + (value === null ? 0 : Buffer.byteLength(value as string | Buffer));
      hasBinary ||= value !== null && typeof value !== 'string';
    }
    this.reserve(size);

    const { bytes, end: head } = this;
    bytes[head] = BIND;
    bytes[head + 5] = 0;
    let at = head + 6;
    at += bytes.write(statement, at, 'latin1');
    bytes[at++] = 0;
    at = bytes.writeUInt16BE(hasBinary ? values.length : 0, at);
    if (hasBinary) for (const value of values) at = bytes.writeUInt16BE(typeof value === 'string' ? 0 : 1, at);
    at = bytes.writeUInt16BE(values.length, at);
    for (const value of values) {
      if (value === null) {
        at = bytes.writeInt32BE(-1, at);
        continue;
      }
      const length = typeof value === 'string' ? bytes.write(value, at + 4) : (value as Buffer).copy(bytes, at + 4);
      at = bytes.writeInt32BE(length, at) + length;
    }
    // No formats for the result, which makes every column text.
    at = bytes.writeUInt16BE(0, at);
    bytes.writeInt32BE(at - head - 1, head + 1);
    bytes.set(RUN, at);
    this.end = at + RUN.length;

    if (this.gathers) this.flushSoon();
    else this.flush();
  }

  private flushSoon(): void {
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    this.protocol.stream.cork();
    setImmediate(() => {
      this.isFlushDue = false;
      this.flush();
      this.protocol.stream.uncork();
    });
  }

  private flush(): void {
    if (this.start === this.end) return;
    const { stream } = this.protocol;
    if (stream.writable) stream.write(this.bytes.subarray(this.start, this.end));
    this.start = this.end;
    if (this.bytes.length > FIRST_SIZE) this.renew(FIRST_SIZE);
  }

  private reserve(size: number): void {
    if (this.end + size <= this.bytes.length) return;
    this.flush();
    this.renew(Math.max(size, FIRST_SIZE));
  }

  /** The socket may still hold what was written, so no byte is used twice. */
  private renew(size: number): void {
    this.bytes = Buffer.allocUnsafe(size);
    this.start = this.end = 0;
  }
}
