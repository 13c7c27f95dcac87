import { type Token, tokenize } from './lexer.js';
import type { Syntax } from './syntax.js';

/** A table as a statement names it. */
export interface TableName {
  /** With its schema and its quotes. */
  readonly written: string;
  /** Without quotes, and in lower case. The table is the last part. */
  readonly parts: readonly string[];
}

/** A list of tables follows these, and goes on after each comma. */
const OPENS_LIST = new Set(['from', 'using', 'update', 'truncate']);
const BEFORE_TABLE = new Set(['join', 'straight_join', 'into', 'table', 'insert', 'replace', 'copy']);
const MODIFIERS = new Set(['only', 'lateral', 'ignore', 'low_priority', 'high_priority', 'delayed', 'quick']);
/** SQLite's `update or ignore name`. */
const CONFLICT_MODIFIERS = new Set(['or', 'abort', 'fail', 'rollback']);
const CLOSES_LIST = new Set(['select', 'where', 'set', 'values', 'returning', 'group', 'order', 'having', 'window']);
/** In these functions, FROM is followed by a value and not by a table: `extract(year from day)`. */
const FUNCTIONS_WITH_FROM = new Set(['extract', 'substring', 'trim', 'overlay']);

/** The names that stand where a table does, in subqueries too. Some may be those of a view or a WITH query. */
export function tableNamesIn(text: string, syntax: Syntax): TableName[] {
  const code = tokenize(text, syntax).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
  const names: TableName[] = [];
  // One for the statement, and one for each open bracket.
  const levels = [{ inList: false, takesValues: false }];
  let expectsTable = false;
  for (let at = 0; at < code.length; at++) {
    const level = levels.at(-1)!;
    const current = word(at - 1) === '.' ? '' : word(at);
    if (current === '(') {
      expectsTable &&= word(at - 1) !== 'using' || !isColumnList(code, at);
      levels.push({ inList: expectsTable, takesValues: FUNCTIONS_WITH_FROM.has(word(at - 1)) });
    } else if (current === ')') {
      if (levels.length > 1) levels.pop();
      expectsTable = false;
    } else if (OPENS_LIST.has(current)) {
      const isOther = level.takesValues || ['distinct', 'key', 'for'].includes(word(at - 1));
      expectsTable = !isOther;
      level.inList ||= expectsTable;
    } else if (CLOSES_LIST.has(current)) expectsTable = level.inList = false;
    else if (BEFORE_TABLE.has(current)) expectsTable = word(at + 1) !== '(' || current.endsWith('join');
    else if (current === ',') expectsTable = level.inList;
    else if (expectsTable && !MODIFIERS.has(current) && !CONFLICT_MODIFIERS.has(current)) {
      const parts = [code[at]];
      for (; word(at + 1) === '.' && code[at + 2]; at += 2) parts.push(code[at + 2]);
      names.push({ written: parts.map((part) => part.text).join('.'), parts: parts.map(unquoted) });
      expectsTable = false;
    }
  }
  return names;
}

/** `join b using (id)`, as opposed to `delete from a using (select ...) b`. */
function isColumnList(code: readonly Token[], opener: number): boolean {
  return [',', ')'].includes(code[opener + 2]?.text);
}

function unquoted({ kind, text }: Token): string {
  const closer = text.at(-1)!;
  return (kind === 'quoted' ? text.slice(1, -1).replaceAll(closer + closer, closer) : text).toLowerCase();
}
