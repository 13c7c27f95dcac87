// What the driver has to know of a statement from its text alone, whoever sent it.

import { tokenize } from '../../../sql/lexer.js';
import { MYSQL_SYNTAX } from '../syntax/mysql.syntax.js';

const FIRST_WORD = /^(?:\s+(?!\s)|#[^\n]*\n|--[^\n]*\n|\/\*[^*]*(?:\*(?!\/)[^*]*)*\*\/)*(\w+)/;
// Matches the spaces, brackets and comments to skip. A comment that starts with `!` or `M!` is code to the server.
const SKIPPED = String.raw`(?:\s+(?!\s)|\(|#[^\n]*\n|--[^\n]*\n|/\*(?!M?!)[^*]*(?:\*(?!/)[^*]*)*\*/)*`;
const KEEPS_SESSION = new RegExp(
  `^${SKIPPED}(?:` +
    String.raw`(?:select|insert|update|delete|replace|with|values|table|do|show|explain|describe)\b|` +
    String.raw`(?:start|commit|rollback|savepoint|release)\b|begin\s*$|set\s+transaction\b|` +
    String.raw`(?:/\*M!\d*\s*)?set\s+statement\b|set\s+@\w+\s*:?=[^,]*$)`,
  'i',
);
const SECOND_STATEMENT = /;\s*\S/;
const WAITS = /\b(?:sleep|get_lock|benchmark|\w+_(?:pos|gtid)_wait|wait_for_executed_gtid_set)\s*\(/i;
const WRITES = /\b(?:insert|update|delete|replace)\b/i;
const AFTER_SELECT_LIST = new Set(['from', 'where', 'group', 'having', 'order', 'limit', 'union', 'into', 'on']);

export function firstWord(text: string): string {
  return FIRST_WORD.exec(text)?.[1].toLowerCase() ?? '';
}

/** Whether later statements may mean something else after this one. A statement that is not known to be harmless may. */
export function mayChangeSession(text: string, multipleStatements: boolean): boolean {
  return !KEEPS_SESSION.test(text) || (multipleStatements && SECOND_STATEMENT.test(text));
}

/** Whether it is a write that a kill may not stop: a function that waits gives up, and the write goes on. */
export function writeSurvivesKill(text: string): boolean {
  if (!WAITS.test(text)) return false;
  const verb = firstWord(text);
  return WRITES.test(verb === 'with' ? text : verb);
}

/**
 * Whether a select list computes with a parameter, as in `coalesce(?, day)`. MySQL types that parameter by the column
 * beside it, but by its value when it prepares a kept statement again after another connection's migration.
 */
export function computesWithParameter(text: string): boolean {
  if (!text.includes('?') || !/\bselect\b/i.test(text) || !/\bfrom\b/i.test(text)) return false;
  const words = tokenize(text, MYSQL_SYNTAX)
    .filter(({ kind }) => kind !== 'space' && kind !== 'comment')
    .map((token) => token.text.toLowerCase());
  // For each open bracket: whether it holds a select list itself, or is part of an expression in one.
  const levels: ('list' | 'expression' | undefined)[] = [undefined];
  for (const [at, word] of words.entries()) {
    const top = levels.length - 1;
    if (word === '(') levels.push(levels[top] && 'expression');
    else if (word === ')' && top > 0) levels.pop();
    else if (word === 'select') levels[top] = 'list';
    else if (levels[top] === 'list' && AFTER_SELECT_LIST.has(word) && words[at - 1] !== '.') levels[top] = undefined;
    else if (word === '?' && levels[top]) {
      const isWholeColumn = ['select', ','].includes(words[at - 1]) && [',', 'as', 'from'].includes(words[at + 1]);
      if (levels[top] === 'expression' || !isWholeColumn) return true;
    }
  }
  return false;
}
