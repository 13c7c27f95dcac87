export const REDACTED = '<redacted>';

const WORD_CHARACTER = /[\p{L}\p{N}_]/u;
// A shorter value is hidden only where it stands alone, or "a" would be cut out of every word.
const ALWAYS_HIDDEN_LENGTH = 6;

/** Hides every bound value that a database's message repeats. */
export function redactValues(message: string, values: readonly unknown[]): string {
  const texts = [...textsIn(message, values)];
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

/** The texts of the values, and of all that they hold, which occur in the message. */
function textsIn(message: string, values: readonly unknown[]): Set<string> {
  const texts = new Set<string>();
  // A Set visits what is added while it is read, and each object once, so a cycle ends.
  const pending = new Set<object>([values]);
  const note = (value: unknown): void => {
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') {
      const text = String(value);
      if (text !== '' && message.includes(text)) texts.add(text);
    } else if (ArrayBuffer.isView(value)) {
      // A character takes at most three bytes for each of its code units.
      if (value.byteLength > 3 * message.length) return;
      const bytes = Buffer.from(value.buffer, value.byteOffset, value.byteLength);
      [bytes.toString('hex'), bytes.toString()].forEach(note);
    } else if (typeof value === 'object' && value !== null) pending.add(value);
  };
  for (const holder of pending) (Array.isArray(holder) ? holder : Object.values(holder)).forEach(note);
  return texts;
}
