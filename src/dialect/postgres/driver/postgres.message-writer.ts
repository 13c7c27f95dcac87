import type { PgConnection } from './postgres.internals.js';

const FIRST_SIZE = 4096;
const MESSAGE = { bind: 0x42, close: 0x43, describe: 0x44, flush: 0x48, parse: 0x50, sync: 0x53 };
/** A message's type, and its length. */
const HEADER = 5;
/** Execute the unnamed portal to its end. */
const EXECUTE = Buffer.from('E\0\0\0\x09\0\0\0\0\0', 'latin1');

/**
 * Writes the messages of the extended protocol into one buffer, where pg makes a buffer for each. While `gathers` is
 * set, all that is asked in one turn of the event loop goes out together.
 */
export class MessageWriter {
  gathers = false;
  private bytes = Buffer.allocUnsafe(FIRST_SIZE);
  private start = 0;
  private end = 0;
  private isWriteDue = false;

  constructor(private readonly protocol: PgConnection) {}

  /** The last two zeros leave the parameters' types to the server. */
  parse(statement: string, text: string): void {
    this.message(MESSAGE.parse, `${statement}\0${text}\0\0\0`);
  }

  describe(statement: string): void {
    this.message(MESSAGE.describe, `S${statement}\0`);
  }

  close(statement: string): void {
    this.message(MESSAGE.close, `S${statement}\0`);
  }

  /** Has the server send its answers so far, which it would otherwise hold until Sync. */
  flush(): void {
    this.message(MESSAGE.flush, '');
  }

  /** Bind and Execute. `values` are strings, Buffers or null. A statement's name is ASCII. */
  run(statement: string, values: readonly unknown[]): void {
    let size = 13 + statement.length + EXECUTE.length;
    let hasBinary = false;
    for (const value of values) {
      size += 6 + (value === null ? 0 : Buffer.byteLength(value as string | Buffer));
      hasBinary ||= value !== null && typeof value !== 'string';
    }
    this.reserve(size);

    const { bytes, end: head } = this;
    bytes[head] = MESSAGE.bind;
    bytes[head + HEADER] = 0;
    let at = head + HEADER + 1;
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
    bytes.set(EXECUTE, at);
    this.end = at + EXECUTE.length;
  }

  /** Ends a round trip's messages, and sends them. */
  sync(): void {
    this.message(MESSAGE.sync, '');
    if (!this.gathers) return this.write();
    if (this.isWriteDue) return;
    this.isWriteDue = true;
    setImmediate(() => {
      this.isWriteDue = false;
      this.write();
    });
  }

  private message(type: number, body: string): void {
    const length = body === '' ? 0 : Buffer.byteLength(body);
    this.reserve(length === 0 ? 0 : HEADER + length);
    const { bytes, end } = this;
    bytes[end] = type;
    bytes.writeInt32BE(4 + length, end + 1);
    if (length > 0) bytes.write(body, end + HEADER);
    this.end = end + HEADER + length;
  }

  private write(): void {
    if (this.start === this.end) return;
    const { stream } = this.protocol;
    if (stream.writable) stream.write(this.bytes.subarray(this.start, this.end));
    this.start = this.end;
    if (this.bytes.length > FIRST_SIZE) this.renew(FIRST_SIZE);
  }

  /** Leaves room for a Flush and a Sync as well, so that neither needs a system call of its own. */
  private reserve(size: number): void {
    const needed = size === 0 ? HEADER : size + 2 * HEADER;
    if (this.end + needed <= this.bytes.length) return;
    this.write();
    this.renew(Math.max(needed, FIRST_SIZE));
  }

  /** The socket may still hold what was written, so no byte is used twice. */
  private renew(size: number): void {
    this.bytes = Buffer.allocUnsafe(size);
    this.start = this.end = 0;
  }
}
