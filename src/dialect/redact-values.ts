export const REDACTED = '<redacted>';

const WORD_CHARACTER = /[\p{L}\p{N}_]/u;
// A shorter value is hidden only where it stands alone, or "a" would be cut out of every word.
const ALWAYS_HIDDEN_LENGTH = 6;

/** Hides every bound value that a database's message repeats. */
export function redactValues(message: string, values: readonly unknown[]): string {
  const texts = [...textsOf(values)].filter((text) => text !== '' && message.includes(text));
  let pieces = [message];
  for (const text of texts.sort((a, b) => b.length - a.length)) pieces = pieces.flatMap((piece) => cut(piece, text));
  return pieces.join(REDACTED);
}

function cut(piece: string, text: string): string[] {
  const [first, ...rest] = piece.split(text);
  const kept = [first];
  for (const after of rest) {
    const before = kept[kept.length - 1];
    const insideWord = WORD_CHARACTER.test(before.slice(-1) + after.slice(0, 1));
    if (insideWord && text.length < ALWAYS_HIDDEN_LENGTH) kept[kept.length - 1] = before + text + after;
    else kept.push(after);
  }
  return kept;
}

function textsOf(values: readonly unknown[]): Set<string> {
  const texts = new Set<string>();
  // A Set visits what is added while it is read, and each object once, so a cycle ends.
  const pending = new Set<unknown>(values);
  for (const value of pending) {
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') texts.add(String(value));
    else if (Buffer.isBuffer(value)) texts.add(value.toString('hex')).add(value.toString());
    else if (typeof value === 'object' && value !== null) for (const inner of Object.values(value)) pending.add(inner);
  }
  return texts;
}
