const CLOSERS: Partial<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };
const PIECES = /\/\*[^]*?\*\/|\/\/[^\n]*|(['"`])(?:\\.|(?!\1)[^\\])*\1|=>|\.\.\.|\w+|\S/gs;

/** How many parameters a function declares, a rest parameter aside. Its `length` stops at the first that has a default. */
export function parameterCount(source: (...args: never[]) => unknown): number {
  const open: string[] = [];
  let count = 0;
  let previous = '';
  for (const [piece] of String(source).matchAll(PIECES)) {
    if (piece.startsWith('/*') || piece.startsWith('//')) continue;
    if (open.length === 0 && piece === '=>') break;
    if (open.length === 1 && (previous === '(' || previous === ',') && piece !== ')' && piece !== '...') count++;
    const closer = CLOSERS[piece];
    if (closer) open.push(closer);
    else if (piece === open.at(-1) && open.pop() && open.length === 0) break;
    previous = piece;
  }
  return Math.max(count, source.length);
}
