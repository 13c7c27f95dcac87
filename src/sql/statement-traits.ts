import type { Token } from './lexer.js';

/** What a statement does, as far as its keywords tell. A function that it calls may do more. */
export interface StatementTraits {
  /** The main keyword, after any WITH: `'select'`, `'insert'`... */
  readonly verb: string;
  /** It may change data. */
  readonly writes: boolean;
  /** It has a locking clause, such as FOR UPDATE. */
  readonly locks: boolean;
  /** It updates or deletes the rows that a WHERE picks. */
  readonly changesRows: boolean;
  /** It changes rows, and has no WHERE to pick them. */
  readonly unfiltered: boolean;
  /** It reads from several sources, so that one table's row may come more than once. */
  readonly combines: boolean;
  readonly returning: boolean;
  /** An INSERT of one row of values, which cannot give a second row. */
  readonly insertsOneRow: boolean;
}

const READ_VERBS = new Set(['select', 'values', 'table', 'show', 'explain', 'describe']);
const MAIN_VERBS = new Set(['select', 'values', 'table', 'insert', 'update', 'delete', 'merge', 'replace']);
const ROW_VERBS = new Set(['update', 'delete']);
const COMBINERS = new Set(['join', 'straight_join', 'union']);

/** `code` is the tokens without spaces and comments. */
export function readTraits(code: readonly Token[]): StatementTraits {
  const words = code.map((token, index) => (code[index - 1]?.text === '.' ? '' : token.text.toLowerCase()));
  const outer = outermost(words);
  const first = words.find((word) => word !== '(') ?? '';
  const verb = first === 'with' ? (outer.find((word) => MAIN_VERBS.has(word)) ?? 'select') : first;
  const follows = (index: number, ...before: string[]): boolean => before.includes(words[index - 1]);
  const changesRows = words.some(
    (word, index) => word === 'delete' || (word === 'update' && !follows(index, 'for', 'key', 'do')),
  );
  return {
    verb,
    writes: !READ_VERBS.has(verb) || changesRows || words.includes('into'),
    locks: words.some((word, index) => (word === 'update' || word === 'share') && follows(index, 'for', 'key', 'in')),
    changesRows,
    unfiltered: changesRows && verb !== 'merge' && !(ROW_VERBS.has(verb) ? outer : words).includes('where'),
    combines: words.some((word) => COMBINERS.has(word)) || listsSources(outer),
    returning: outer.includes('returning'),
    insertsOneRow: verb === 'insert' && outer.includes('values') && !outer.join(' ').includes('values ( ) ,'),
  };
}

/** The words outside all brackets, and the outermost brackets themselves. */
function outermost(words: readonly string[]): string[] {
  let depth = 0;
  return words.filter((word) => (word === '(' ? depth++ : word === ')' ? --depth : depth) === 0);
}

/** Whether a FROM has a comma. */
function listsSources(outer: readonly string[]): boolean {
  let inFrom = false;
  for (const word of outer) {
    if (inFrom && word === ',') return true;
    inFrom = word === 'from' || (inFrom && !['where', 'group', 'order'].includes(word));
  }
  return false;
}
