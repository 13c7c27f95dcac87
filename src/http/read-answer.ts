import type { Fail } from './http-resource.error.js';

export interface Answer {
  readonly status: number;
  readonly bytes: Uint8Array;
  readonly charset: string;
}

const BYTE_ORDER_MARKS = [
  { mark: 'efbbbf', charset: 'utf-8' },
  { mark: 'feff', charset: 'utf-16be' },
  { mark: 'fffe', charset: 'utf-16le' },
];
const JSON_TOKEN = /\\.|"|\d[\d.eE+-]*/g;

/**
 * Reads the body up to the size limit. It counts the bytes, since Content-Length may be absent or be that of the
 * compressed body.
 */
export async function readAnswer({ status, headers, body }: Response, most: number, fail: Fail): Promise<Answer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > most) {
      throw fail(`answered ${status} with more than ${most} bytes. Ask for less, or raise maxResponseBytes.`, {
        reason: isSuccess(status) ? 'body' : 'status',
        status,
      });
    }
    chunks.push(chunk);
  }
  const bytes = Buffer.concat(chunks);
  return { status, bytes, charset: charsetOf(bytes, headers) };
}

/** A byte order mark wins over the header, as it does in a browser. */
function charsetOf(bytes: Buffer, headers: Headers): string {
  const start = bytes.toString('hex', 0, 3);
  const marked = BYTE_ORDER_MARKS.find(({ mark }) => start.startsWith(mark));
  return marked?.charset ?? /;\s*charset="?([\w.:-]+)/i.exec(headers.get('content-type') ?? '')?.[1] ?? 'utf-8';
}

/** What the member returns. */
export function resultOf(answer: Answer, as: 'json' | 'text', fail: Fail): unknown {
  const { status } = answer;
  const text = decode(answer);
  if (!isSuccess(status)) {
    const body = text ?? new TextDecoder().decode(answer.bytes);
    const json = body === '' ? null : parse(body);
    throw fail(`answered ${status}.`, { reason: 'status', status, body: json === undefined ? body : json });
  }
  const unusable = (problem: string): Error =>
    fail(`answered ${status} ${problem}`, { reason: 'body', status, body: text });
  if (text === undefined) throw unusable(`with a body that is not ${answer.charset} text.`);
  if (as === 'text') return text;
  if (text.trim() === '') return null;
  const json = parse(text);
  if (json === undefined) throw unusable("with a body that is not JSON. To get it as a string, set { as: 'text' }.");
  if (hasUnsafeInteger(text)) {
    throw unusable("with an integer that a number cannot hold exactly. Set { as: 'text' }, and parse it yourself.");
  }
  return json;
}

function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

function decode({ bytes, charset }: Answer): string | undefined {
  if (bytes.length === 0) return '';
  try {
    const decoder = new TextDecoder(charset, { fatal: true });
    if (decoder.encoding !== 'windows-1252') return decoder.decode(bytes);
    // Some versions of Node read windows-1252 as ISO-8859-1, which has no "€", unless they decode a stream.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Finds an integer beyond 2^53, such as a 64-bit id, which `JSON.parse` would silently round. */
function hasUnsafeInteger(json: string): boolean {
  if (!/\d{16}/.test(json)) return false;
  let inString = false;
  for (const [token] of json.matchAll(JSON_TOKEN)) {
    if (token === '"') inString = !inString;
    else if (!inString && /^\d+$/.test(token) && !Number.isSafeInteger(Number(token))) return true;
  }
  return false;
}
