import { tokenize } from './lexer.js';
import type { Syntax } from './syntax.js';

export interface NamedSql {
  readonly strings: readonly string[];
  /** The name of the value in each gap between the strings. A name may occur more than once. */
  readonly names: readonly string[];
}

/** Cuts a statement at each `:name`. */
export function splitAtNames(text: string, syntax: Syntax): NamedSql {
  const strings = [''];
  const names: string[] = [];
  for (const token of tokenize(text, syntax)) {
    if (token.kind === 'parameter') {
      names.push(token.text.slice(1));
      strings.push('');
    } else {
      strings[strings.length - 1] += token.text;
    }
  }
  return { strings, names };
}
