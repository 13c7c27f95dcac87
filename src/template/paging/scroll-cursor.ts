import { createHash } from 'node:crypto';
import { requestError } from '../../errors/request-error.js';
import type { SortTerm } from './request.js';

// Clients hold cursors across releases, so a change to this format needs a new version beside this one.
const VERSION = 1;
const CHECKSUM_LENGTH = 12;

type Packed = string | null | [kind: 'number' | 'bigint' | 'bytes', text: string];

/** `position` holds the last row's cells, as they came from the driver, for each term of `order`. */
export function writeCursor(order: readonly SortTerm[], position: readonly unknown[]): string {
  const body = Buffer.from(JSON.stringify([VERSION, spell(order), position.map(pack)])).toString('base64url');
  return body + checksumOf(body);
}

export interface Cursor {
  /** Throws if the cursor is of another order. */
  positionIn(order: readonly SortTerm[]): unknown[];
}

export function readCursor(cursor: string): Cursor {
  const body = cursor.slice(0, -CHECKSUM_LENGTH);
  const read = cursor.slice(-CHECKSUM_LENGTH) === checksumOf(body) ? parse(body) : undefined;
  if (!read) {
    throw requestError('`after` is not a cursor, or was altered. Pass the `next` of the last step as it came.');
  }
  return {
    positionIn(order) {
      if (read.order === spell(order) && read.position.length === order.length) return read.position;
      throw requestError('`after` is a cursor of another sort. Keep the sort, or start again with no cursor.');
    },
  };
}

/** The checksum has no secret, so what passes it may still be anything. */
function parse(body: string): { order: unknown; position: unknown[] } | undefined {
  try {
    const [version, order, position] = JSON.parse(Buffer.from(body, 'base64url').toString()) as [
      number,
      string,
      Packed[],
    ];
    return version === VERSION ? { order, position: position.map(unpack) } : undefined;
  } catch {
    return undefined;
  }
}

function spell(order: readonly SortTerm[]): string {
  return order.map(({ property, descending }) => (descending ? '-' : '') + property).join();
}

function checksumOf(body: string): string {
  return createHash('sha256').update(body).digest('base64url').slice(0, CHECKSUM_LENGTH);
}

function pack(cell: unknown): Packed {
  if (cell === null || typeof cell === 'string') return cell;
  if (ArrayBuffer.isView(cell)) return ['bytes', Buffer.from(cell as Uint8Array).toString('base64')];
  return [typeof cell === 'bigint' ? 'bigint' : 'number', String(cell)];
}

function unpack(packed: Packed): unknown {
  if (packed === null || typeof packed === 'string') return packed;
  const [kind, text] = packed;
  return kind === 'bytes' ? Buffer.from(String(text), 'base64') : kind === 'bigint' ? BigInt(text) : Number(text);
}
