import { tokenize, type Token } from '../../sql/lexer.js';
import type { Syntax } from '../../sql/syntax.js';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** Every other word is a name, and is quoted, since PostgreSQL reserves words that MySQL and SQLite do not. */
const KEYWORDS =
  words(`select from where group by having order limit offset as on using join inner left right full outer
  cross natural lateral union intersect except all distinct and or not is null true false in like between exists case when
  then else end with recursive materialized values insert into update set delete returning asc desc nulls first last over
  partition rows range groups unbounded preceding following current row filter window exclude ties others no cast escape
  conflict do nothing default any some for share nowait skip locked isnull notnull current_date current_time
  current_timestamp extract substring trim both leading trailing position grouping`);
const ALSO_FUNCTIONS = words('left right insert isnull current_date current_time');
const UNITS = /^(microsecond|second|minute|hour|day|week|month|quarter|year)(_\w+)?$/;
const SYNONYMS = new Map([
  ['regexp', 'like'],
  ['rlike', 'like'],
  ['glob', 'like'],
  ['straight_join', 'join'],
  ['distinctrow', 'distinct'],
  ['==', '='],
  ['<=>', 'is not distinct from'],
]);
const MYSQL_SYNONYMS = new Map([...SYNONYMS, ['div', '/'], ['mod', '%'], ['&&', 'and']]);
const SYMBOLS = /<=>|->>|->|<<|>>|<=|>=|<>|!=|==|\|\||&&|[^]/g;

export interface Grammar {
  readonly family: 'mysql' | 'sqlite';
  /** Double quotes hold a name, and not a string. */
  readonly ansiQuotes: boolean;
}

/** A word, a literal, a symbol, or what stands between a pair of brackets. */
type Item = string | Item[];

/**
 * Rewrites a statement of MySQL or SQLite so that PostgreSQL's grammar reads it with the same structure. The result is
 * for the walk only, and never runs. Gives nothing for a statement that cannot be rewritten.
 */
export function translate(text: string, syntax: Syntax, { family, ansiQuotes }: Grammar): string | undefined {
  const tokens = tokenize(text, syntax);
  // An executable comment is code, and what `||`, `!` and `@` mean in MySQL depends on the session.
  if (tokens.some(({ kind, text }) => kind === 'comment' && /^\/\*M?!/.test(text))) return undefined;
  const items = itemsOf(tokens, { family, ansiQuotes });
  if (
    family === 'mysql' &&
    items.some((item) => ['||', '!', '@', 'xor', 'binary'].includes(item) && !isCastType(items, item))
  ) {
    return undefined;
  }
  return print(rewrite(nest(items), family));
}

function isCastType(items: readonly string[], item: string): boolean {
  return item === 'binary' && items.every((each, at) => each !== item || items[at - 1] === 'as');
}

function quoteName(name: string): string {
  return `"${name.toLowerCase().replaceAll('"', '""')}"`;
}

function itemsOf(tokens: readonly Token[], { family, ansiQuotes }: Grammar): string[] {
  const items: string[] = [];
  let parameters = 0;
  for (let at = 0; at < tokens.length; at++) {
    const { kind, text } = tokens[at];
    if (kind === 'native') items.push(`$${++parameters}`);
    else if (kind === 'quoted') {
      const inner = text.slice(1, -1).replaceAll(text.at(-1)!.repeat(2), text.at(-1)!);
      const isString = (text[0] === "'" || (text[0] === '"' && !ansiQuotes)) && items.at(-1) !== 'as';
      const unescaped = family === 'mysql' ? inner.replace(/\\(['"\\])/g, '$1') : inner;
      items.push(isString ? `'${unescaped.replaceAll("'", "''")}'` : quoteName(inner));
    } else if (kind === 'word' && tokens[at + 1]?.text[0] === "'" && /^([xbn]|_\w+)$/i.test(text)) {
      // A prefix makes the literal bytes, or only names its character set.
      if (/^[xb]$/i.test(text) && ++at) items.push("x'00'");
    } else if (kind === 'word' && /^\d/.test(text)) {
      const rest = tokens.slice(at, at + 5).map((token) => token.text);
      const [number] = /^0x[\da-f]+|^\d+(\.\d*)?(e[+-]?\d+)?/i.exec(rest.join(''))!;
      for (let length = text.length; length < number.length;) length += tokens[++at].text.length;
      items.push(number.length < text.length ? quoteName(text) : number);
    } else if (kind === 'word') items.push(text.toLowerCase());
    else if (kind === 'symbol') {
      let run = text;
      while (tokens[at + 1]?.kind === 'symbol') run += tokens[++at].text;
      items.push(...run.match(SYMBOLS)!);
    }
  }
  return items;
}

function nest(items: readonly string[]): Item[] {
  const open: Item[][] = [[]];
  for (const item of items) {
    if (item === '(') open.push([]);
    else if (item === ')' && open.length > 1) open.at(-2)!.push(open.pop()!);
    else open.at(-1)!.push(item);
  }
  return open[0];
}

function print(items: readonly Item[]): string {
  return items.map((item) => (typeof item === 'string' ? item : `(${print(item)})`)).join(' ');
}

function rewrite(source: readonly Item[], family: 'mysql' | 'sqlite', callee?: Item): Item[] {
  const items = [...source];
  const isMysql = family === 'mysql';
  const follows = (at: number, ...expected: string[]): boolean => expected.every((word, n) => items[at + n] === word);
  const result: Item[] = [];
  for (let at = 0; at < items.length; at++) {
    const [previous, item, next] = [items[at - 1], items[at], items[at + 1]];
    const isCall = Array.isArray(next);
    if (Array.isArray(item)) result.push(rewrite(item, family, previous));
    else if (previous === '.' || next === '.') result.push(/^[a-z_\u0080-\uffff]/.test(item) ? quoteName(item) : item);
    else if (item === 'as' && callee === 'cast') return [...result, 'as', quoteName(String(next).replaceAll('"', ''))];
    else if (item === 'using' && callee === 'convert') return result;
    else if (item === 'separator' && callee === 'group_concat') return result;
    else if (item === 'collate') at++;
    else if (follows(at, 'from', 'dual') && isMysql) at++;
    else if (follows(at, 'lock', 'in', 'share', 'mode')) at += 3;
    else if (follows(at, 'indexed', 'by')) at += 2;
    else if (/^(use|force|ignore)$/.test(item) && (next === 'index' || next === 'key')) at += 2;
    else if (item === 'or' && (previous === 'insert' || previous === 'update')) at++;
    else if (item === 'ignore' && (previous === 'insert' || previous === 'update')) continue;
    else if (follows(at, 'replace', 'into')) result.push('insert');
    else if (follows(at, 'on', 'duplicate', 'key', 'update')) {
      result.push('on conflict (key) do update set');
      at += 3;
    } else if (item === ',' && items[at - 2] === 'limit') result.push('offset');
    else if (isMysql && isCall && previous === 'by' && (item === 'rollup' || item === 'cube')) result.push(item);
    else if (follows(at, 'with', 'rollup')) {
      const start = result.lastIndexOf('by') + 1;
      result.push('rollup', result.splice(start));
      at++;
    } else if (item === 'interval' && isMysql && items.slice(at + 2).some(isUnit)) {
      const end = items.findIndex((each, index) => index > at + 1 && isUnit(each));
      result.push('"interval"', rewrite(items.slice(at + 1, end), family));
      at = end;
    } else if (at === 0 && isUnit(item) && /^timestamp(diff|add)$/.test(String(callee))) result.push(`'${item}'`);
    else if (item === 'is' && !isMysql) {
      // SQLite's IS compares any two values.
      const isNegated = next === 'not';
      const isPlain = /^(null|true|false|distinct)$/.test(String(items[at + (isNegated ? 2 : 1)]));
      result.push(isPlain ? 'is' : isNegated ? 'is distinct from' : 'is not distinct from');
      if (isNegated && !isPlain) at++;
    } else if (
      isCall &&
      (ALSO_FUNCTIONS.has(item) || item === 'mod' || item === 'glob' || (item === 'values' && previous === '='))
    ) {
      result.push(quoteName(item));
    } else {
      const synonym = (isMysql ? MYSQL_SYNONYMS : SYNONYMS).get(item);
      const isName = /^[a-z_\u0080-\uffff][^']*$/.test(item) && !KEYWORDS.has(item) && !(item === 'unknown' && isMysql);
      result.push(synonym ?? (isName ? quoteName(item) : item));
    }
  }
  return result;
}

function isUnit(item: Item): boolean {
  return typeof item === 'string' && UNITS.test(item);
}
