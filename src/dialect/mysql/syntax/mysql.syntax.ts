// This folder has the SQL that is written MySQL's and MariaDB's own way. This file has the rules for the lexer, and the
// others write lists, JSON values, scrolls, transactions and the statements of CRUD.
import { type Token, tokenize } from '../../../sql/lexer.js';
import type { Syntax } from '../../../sql/syntax.js';

export const MYSQL_SYNTAX: Syntax = {
  quotes: { "'": "'", '"': '"', '`': '`' },
  backslashQuotes: `'"`,
  escapeStrings: false,
  dollarQuotes: false,
  nestedComments: false,
  hashComments: true,
  dashCommentsNeedSpace: true,
  carriageReturnEndsComment: false,
  arraySlices: false,
  nativePlaceholder: /\?/y,
};

const HINTED_VERBS = new Set(['select', 'insert', 'replace', 'update', 'delete']);

/** Has MySQL set a variable for this statement alone. A statement that takes no hint stays as it is. */
export function withVariable(text: string, name: string, value: number): string {
  const tokens = tokenize(text, MYSQL_SYNTAX).filter(({ kind }) => kind !== 'space');
  // The hint counts only after the statement's own verb, which is the first of those in the fewest brackets.
  let verb: { at: number; depth: number } | undefined;
  let depth = 0;
  for (const [at, token] of tokens.entries()) {
    if (token.text === '(') depth++;
    else if (token.text === ')') depth--;
    else if (HINTED_VERBS.has(token.text.toLowerCase()) && depth < (verb?.depth ?? Infinity)) verb = { at, depth };
  }
  if (!verb) return text;
  const hint = `set_var(${name} = ${value})`;
  // MySQL reads only one comment of hints.
  const next = tokens[verb.at + 1] as Token | undefined;
  const [offset, inserted] = next?.text.startsWith('/*+')
    ? [next.start + 3, ` ${hint} `]
    : [tokens[verb.at].start + tokens[verb.at].text.length, ` /*+ ${hint} */`];
  return text.slice(0, offset) + inserted + text.slice(offset);
}
