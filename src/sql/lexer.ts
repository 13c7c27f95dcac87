import { assertTokensFit, MAX_TOKENS } from './limits.js';
import type { Syntax } from './syntax.js';

export type TokenKind = 'space' | 'comment' | 'quoted' | 'word' | 'parameter' | 'native' | 'hole' | 'symbol';

export interface Token {
  readonly kind: TokenKind;
  readonly text: string;
  readonly start: number;
  /** A quote or a block comment that runs to the end of the text. */
  readonly unclosed: boolean;
}

/**
 * Marks the place of a value in a fragment's text. No database accepts NUL in SQL, so it cannot be mistaken for SQL.
 */
export const HOLE = '\0?';
/**
 * Follows a nested fragment, and ends any line comment that would swallow the SQL after it. Inside a quote it adds
 * nothing.
 */
export const SOFT_BREAK = '\0\n';

const SPACE = /(?:\0\n|[ \t\n\r\f\v]+)+/y;
const WORD = /[\w\u0080-\uffff][\w$\u0080-\uffff]*/y;
const PARAMETER = /:\$tenant(?![\p{L}\p{N}_$.])|:[\p{L}_][\p{L}\p{M}\p{N}_]*(?:\.[\p{L}_][\p{L}\p{M}\p{N}_]*)*/uy;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const UNCLOSED = -1;

type Match = readonly [kind: TokenKind, end: number];

/** Splits SQL into tokens that, joined, give the text again. */
export function tokenize(text: string, syntax: Syntax): Token[] {
  // Counting tokens is much faster than storing them, so a text that may have too many is counted first.
  if (text.length > MAX_TOKENS) scan(text, syntax);
  const tokens: Token[] = [];
  scan(text, syntax, tokens);
  return tokens;
}

function scan(text: string, syntax: Syntax, tokens?: Token[]): void {
  let openBrackets = 0;
  let previous: TokenKind | undefined;
  for (let start = 0, count = 1; start < text.length; count++) {
    const character = text[start];
    const [kind, end] =
      character === ':'
        ? readColon(text, start, previous, syntax.arraySlices && openBrackets > 0)
        : readToken(text, start, syntax);
    const next = end === UNCLOSED ? text.length : end;
    if (kind === 'symbol' && character === '[') openBrackets++;
    else if (character === ']' && openBrackets > 0) openBrackets--;
    assertTokensFit(count);
    tokens?.push({ kind, start, text: text.slice(start, next), unclosed: end === UNCLOSED });
    previous = kind;
    start = next;
  }
}

function readColon(text: string, start: number, previous: TokenKind | undefined, inSubscript: boolean): Match {
  if (text[start + 1] === ':') return ['symbol', start + 2];
  // The colon in `json_object('key':column)` or `list[low:high]` does not start a parameter.
  const separates = previous === 'quoted' || (inSubscript && endsOperand(previous, text[start - 1]));
  const end = separates ? 0 : endOf(PARAMETER, text, start);
  return end ? ['parameter', end] : ['symbol', start + 1];
}

function endsOperand(kind: TokenKind | undefined, last: string): boolean {
  return kind === 'symbol' ? last === ')' || last === ']' : kind === 'word' || kind === 'parameter' || kind === 'hole';
}

function readToken(text: string, start: number, syntax: Syntax): Match {
  const character = text[start];
  // The commonest tokens come first, since they begin alike in every syntax.
  if (isPlainSign(character)) return ['symbol', start + 1];
  if (character === ' ') return ['space', endOf(SPACE, text, start)];
  if (beginsPlainWord(character)) return ['word', endOf(WORD, text, start)];
  if (text.startsWith(HOLE, start)) return ['hole', start + HOLE.length];
  let end = endOf(SPACE, text, start);
  if (end) return ['space', end];
  if (opensLineComment(text, start, syntax)) return ['comment', endOfLine(text, start, syntax)];
  if (text.startsWith('/*', start)) return ['comment', endOfBlockComment(text, start, syntax)];
  if (Object.hasOwn(syntax.quotes, character)) {
    return ['quoted', endOfQuote(text, start, syntax.quotes[character], syntax.backslashQuotes.includes(character))];
  }
  if (syntax.escapeStrings && (character === 'e' || character === 'E') && text[start + 1] === "'") {
    return ['quoted', endOfQuote(text, start + 1, "'", true)];
  }
  if (syntax.dollarQuotes && (end = endOf(DOLLAR_TAG, text, start))) {
    const closer = text.indexOf(text.slice(start, end), end);
    return ['quoted', closer < 0 ? UNCLOSED : closer + end - start];
  }
  if ((end = endOf(WORD, text, start))) return ['word', end];
  if ((end = endOf(syntax.nativePlaceholder, text, start))) return ['native', end];
  return ['symbol', start + 1];
}

/** One of `( ) * + ,` and `; < = >`. */
function isPlainSign(character: string): boolean {
  return (character >= '(' && character <= ',') || (character >= ';' && character <= '>');
}

/** A word that starts with `e` is left out, since it may be an escape string such as `e'text'`. */
function beginsPlainWord(character: string): boolean {
  return (character >= '0' && character <= '9') || (character >= 'a' && character <= 'z' && character !== 'e');
}

function endOf(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  return pattern.test(text) ? pattern.lastIndex : 0;
}

function opensLineComment(text: string, start: number, syntax: Syntax): boolean {
  if (text[start] === '#') return syntax.hashComments;
  if (!text.startsWith('--', start)) return false;
  return !syntax.dashCommentsNeedSpace || (!(text.charCodeAt(start + 2) > 32) && !text.startsWith(HOLE, start + 2));
}

function endOfLine(text: string, start: number, syntax: Syntax): number {
  let end = start;
  while (end < text.length && text[end] !== '\n' && !(syntax.carriageReturnEndsComment && text[end] === '\r')) end++;
  return end;
}

function endOfBlockComment(text: string, start: number, syntax: Syntax): number {
  let depth = 1;
  for (let at = start + 2; at < text.length; at++) {
    if (text.startsWith('*/', at)) {
      if (--depth === 0) return at + 2;
      at++;
    } else if (syntax.nestedComments && text.startsWith('/*', at)) {
      depth++;
      at++;
    }
  }
  return UNCLOSED;
}

function endOfQuote(text: string, start: number, closer: string, backslashEscapes: boolean): number {
  for (let at = start + 1; at < text.length; at++) {
    if (backslashEscapes && text[at] === '\\') at++;
    else if (text[at] === closer) {
      if (text[at + 1] !== closer) return at + 1;
      at++;
    }
  }
  return UNCLOSED;
}
