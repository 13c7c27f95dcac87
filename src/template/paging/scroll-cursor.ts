import { createHash } from 'node:crypto';
import { Instant } from '../../dialect/keyset-syntax.js';
import { requestError } from '../../errors/request-error.js';
import type { OrderTerm } from './layout.js';

const CHECKSUM_LENGTH = 12;

type Packed = string | null | [kind: 'number' | 'bigint' | 'bytes' | 'instant', text: string];

/**
 * Clients hold cursors across releases, so a format never changes. Format 1 has a value for each of `terms`. Format 2
 * has one for each of `whole`, and may hold instants. It is written only where format 1 would lose the position.
 */
export interface ScrollOrder {
  /** The sort, then the key. */
  readonly terms: readonly OrderTerm[];
  /** What the rows are sorted by: `terms` itself, unless the key is a long text. */
  readonly whole: readonly OrderTerm[];
}

/** `position` holds the last row's value for each term of `whole`. */
export function writeCursor({ terms, whole }: ScrollOrder, position: readonly unknown[]): string {
  const format = whole !== terms || position.some((value) => value instanceof Instant) ? 2 : 1;
  const body = Buffer.from(JSON.stringify([format, spell(terms), position.map(pack)])).toString('base64url');
  return body + checksumOf(body);
}

export interface Cursor {
  /** The terms that the cursor has values for, and those values. Throws if the cursor is of another order. */
  positionIn(order: ScrollOrder): { terms: readonly OrderTerm[]; position: unknown[] };
}

export function readCursor(cursor: string): Cursor {
  const body = cursor.slice(0, -CHECKSUM_LENGTH);
  const read = cursor.slice(-CHECKSUM_LENGTH) === checksumOf(body) ? parse(body) : undefined;
  if (!read) {
    throw requestError('`after` is not a cursor, or was altered. Pass the `next` of the last step as it came.');
  }
  const { format, position } = read;
  return {
    positionIn(order) {
      const terms = format === 1 ? order.terms : order.whole;
      const fits = (value: unknown, index: number): boolean =>
        !(value instanceof Instant) || terms[index].column.keyset?.instants !== undefined;
      if (read.order === spell(order.terms) && position.length === terms.length && position.every(fits)) {
        return { terms, position };
      }
      throw requestError('`after` is a cursor of another sort. Keep the sort, or start again with no cursor.');
    },
  };
}

/** Reads a cursor and checks its shape. The checksum has no secret, so a client can make any content pass it. */
function parse(body: string): { format: number; order: unknown; position: unknown[] } | undefined {
  try {
    const [format, order, position] = JSON.parse(Buffer.from(body, 'base64url').toString()) as [
      number,
      string,
      Packed[],
    ];
    return format === 1 || format === 2 ? { format, order, position: position.map(unpack) } : undefined;
  } catch {
    return undefined;
  }
}

function spell(order: readonly OrderTerm[]): string {
  return order.map(({ property, descending }) => (descending ? '-' : '') + property).join();
}

function checksumOf(body: string): string {
  return createHash('sha256').update(body).digest('base64url').slice(0, CHECKSUM_LENGTH);
}

function pack(cell: unknown): Packed {
  if (cell === null || typeof cell === 'string') return cell;
  if (cell instanceof Instant) return ['instant', cell.seconds];
  if (ArrayBuffer.isView(cell)) return ['bytes', Buffer.from(cell as Uint8Array).toString('base64')];
  return [typeof cell === 'bigint' ? 'bigint' : 'number', String(cell)];
}

function unpack(packed: Packed): unknown {
  if (packed === null || typeof packed === 'string') return packed;
  const [kind, text] = packed;
  if (kind === 'instant') {
    if (!/^\d{1,11}(\.\d{1,6})?$/.test(text)) throw new RangeError('An instant is a number of seconds.');
    return new Instant(String(text));
  }
  return kind === 'bytes' ? Buffer.from(String(text), 'base64') : kind === 'bigint' ? BigInt(text) : Number(text);
}
