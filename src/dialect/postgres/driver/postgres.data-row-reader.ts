import type { Socket } from 'node:net';
import { abandonSocket } from './postgres.failure.js';

type Cell = string | null;

/** Takes the rows of one result. It must not throw. */
export type RowSink = (cells: Cell[]) => void;

const DATA_ROW = 0x44;
/** A message's type, and its length. */
const HEADER = 5;
/** A slice of a string keeps the whole string in memory, so only short rows are decoded as one string and sliced. */
const LONGEST_SLICED_ROW = 1024;

/**
 * Reads rows straight from the socket, because pg's parser calls into C++ for each cell and emits an event for each
 * row. pg still parses every other message, and any row that is split between two chunks. It also parses the first row
 * of each run, which tells whose rows follow, and confirms where the next message starts.
 */
export class DataRowReader {
  /** The bytes of a message that earlier chunks began. */
  private unread = 0;
  private readonly header = Buffer.alloc(HEADER);
  private headerLength = 0;
  private offeredLength = -1;
  private sink: RowSink | undefined;

  private constructor(private readonly parse: (bytes: Buffer) => void) {}

  /** Gives nothing for a socket that has other readers than pg. */
  static on(socket: Socket): DataRowReader | undefined {
    const readers = socket.listeners('data') as ((bytes: Buffer) => void)[];
    if (readers.length !== 1 || readers[0].name === 'tapRows') return undefined;
    const rowReader = new DataRowReader(readers[0]);
    const tapRows = (chunk: Buffer): void => {
      // pg's parser throws on a cell that is too long for a string, and a throw from here would end the process.
      try {
        if (!socket.destroyed) rowReader.read(chunk);
      } catch (error) {
        abandonSocket(socket, error);
      }
    };
    socket.on('data', tapRows).off('data', readers[0]);
    return rowReader;
  }

  /** Called with a row that pg has parsed, to take the rows that follow it. */
  follow(rowLength: number, sink: RowSink): void {
    if (rowLength === this.offeredLength) this.sink = sink;
  }

  private read(chunk: Buffer): void {
    const size = chunk.length;
    let at = this.skipBegunMessage(chunk);
    let passed = 0;
    while (at + HEADER <= size) {
      const length = chunk.readUInt32BE(at + 1);
      const end = at + 1 + length;
      if (chunk[at] !== DATA_ROW || end > size) {
        this.sink = undefined;
      } else if (this.sink) {
        this.sink(cellsOf(chunk, at + HEADER, end));
        passed = end;
      } else if (chunk[end] === DATA_ROW) {
        if (passed < at) this.parse(chunk.subarray(passed, at));
        this.offeredLength = length;
        this.parse(chunk.subarray(at, end));
        this.offeredLength = -1;
        passed = end;
      }
      at = end;
    }
    this.sink = undefined;
    if (at < size) this.headerLength = chunk.copy(this.header, 0, at);
    else this.unread = at - size;
    if (passed < size) this.parse(passed === 0 ? chunk : chunk.subarray(passed));
  }

  /** Gives the place where the next message starts, which may lie past the chunk's end. */
  private skipBegunMessage(chunk: Buffer): number {
    const { unread, headerLength } = this;
    this.unread = 0;
    if (headerLength === 0) return unread;
    this.headerLength += chunk.copy(this.header, headerLength);
    if (this.headerLength < HEADER) return chunk.length;
    this.headerLength = 0;
    return 1 + this.header.readUInt32BE(1) - headerLength;
  }
}

/** Makes one string of the row, and cuts each cell that is plain ASCII out of that. */
function cellsOf(bytes: Buffer, start: number, end: number): Cell[] {
  const row = end - start <= LONGEST_SLICED_ROW ? bytes.toString('latin1', start, end) : undefined;
  const cells = new Array<Cell>((bytes[start] << 8) | bytes[start + 1]);
  let at = start + 2;
  for (let index = 0; index < cells.length; index++) {
    const length = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    const from = (at += 4);
    if (length < 0) {
      cells[index] = null;
      continue;
    }
    at += length;
    cells[index] =
      row !== undefined && isAscii(bytes, from, at)
        ? row.slice(from - start, at - start)
        : bytes.toString('utf8', from, at);
  }
  return cells;
}

function isAscii(bytes: Buffer, from: number, to: number): boolean {
  for (let at = from; at < to; at++) if (bytes[at] > 0x7f) return false;
  return true;
}
