import { type Token, tokenize } from './lexer.js';
import { readTraits } from './statement-traits.js';
import type { Syntax } from './syntax.js';

/** What paging must know of a rendered query to write SQL around it. */
export interface QueryClauses {
  /** The query without brackets around the whole of it, which would hide its ORDER BY. */
  readonly text: string;
  /** It reads from several sources, so that one table's row may come more than once. */
  readonly combines: boolean;
  /** It has a LIMIT, OFFSET or FETCH of its own. */
  readonly limited: boolean;
  /** Where it has an ORDER BY: on the query itself, or only somewhere inside it. */
  readonly order: 'own' | 'inner' | undefined;
  /**
   * The query without its ORDER BY, and how many values that text binds. Absent if the order decides which rows come.
   */
  readonly unordered?: { readonly text: string; readonly valueCount: number };
  /** Present where the query reads one table, and gives each of its rows at most once. */
  readonly source?: SingleTable;
}

/** Column names are unquoted and in lower case. */
export interface SingleTable {
  /** As it is written in the query. */
  readonly table: string;
  /** Where its FROM starts in the text. */
  readonly fromAt: number;
  /** The names that the select list gives, each with the table's column, or `null` for any other expression. */
  readonly aliases: ReadonlyMap<string, string | null>;
  /** The terms of the ORDER BY that are a column of the table, or a position in the select list. */
  readonly orderedBy: readonly (string | number)[];
}

/** A token outside all brackets, or one of the outermost brackets. A name after a dot has no `word`. */
interface Outer extends Token {
  readonly word: string;
}

const AFTER_TABLE = new Set(['where', 'order', 'limit']);
const MERGES_ROWS = new Set(['group', 'union', 'intersect', 'except']);
const BEFORE_OPERAND = new Set(['select', 'by', ',', 'where', 'and', 'or', 'as']);
// In an ORDER BY, these change how many rows the query gives.
const SET_FUNCTIONS = new Set(['count', 'sum', 'min', 'max', 'avg', 'unnest', 'generate_series']);

export function readClauses(text: string, syntax: Syntax): QueryClauses {
  const code = tokenize(text, syntax).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  const outer = outermost(code);
  const unbracketed = withoutBrackets(text, code, outer);
  if (unbracketed) return readClauses(unbracketed, syntax);

  // MySQL's index hints have a FOR ORDER BY.
  const orderAt = outer.findIndex(
    ({ word }, at) => word === 'order' && outer[at + 1]?.word === 'by' && outer[at - 1]?.word !== 'for',
  );
  const limitAt = outer.findIndex((_, at) => startsLimit(outer, at));
  const limited = limitAt >= 0;
  const terms = orderAt < 0 ? [] : outer.slice(orderAt + 2, limited ? limitAt : undefined);
  const hasInnerOrder = code.some((token) => token.text.toLowerCase() === 'order');
  const drops = orderAt >= 0 && !limited && !orderChoosesRows(outer, terms);
  const onlyOffset =
    outer[limitAt]?.word === 'offset' && !outer.some(({ word }) => word === 'limit' || word === 'fetch');
  return {
    // MariaDB ignores the order of a subquery that has an OFFSET and no limit.
    text: onlyOffset ? `${text} fetch first ${Number.MAX_SAFE_INTEGER} rows only` : text,
    combines: readTraits(code).combines,
    limited,
    order: orderAt >= 0 ? 'own' : hasInnerOrder ? 'inner' : undefined,
    unordered: drops ? textBefore(outer[orderAt], text, code) : undefined,
    source: singleTable(outer, terms),
  };
}

function outermost(code: readonly Token[]): Outer[] {
  const outer: Outer[] = [];
  let depth = 0;
  for (const [at, token] of code.entries()) {
    if ((token.text === '(' ? depth++ : token.text === ')' ? --depth : depth) !== 0) continue;
    outer.push({ ...token, word: code[at - 1]?.text === '.' ? '' : token.text.toLowerCase() });
  }
  return outer;
}

/** Takes the brackets off `(select ...)` and `with a as (...) (select ...)`. */
function withoutBrackets(text: string, code: readonly Token[], outer: readonly Outer[]): string | undefined {
  const [open, close] = outer.slice(-2) as (Outer | undefined)[];
  if (open?.word !== '(' || close?.word !== ')') return undefined;
  if (outer.length > 2) {
    const followsWith = outer[0].word === 'with' && outer.at(-3)!.word === ')';
    if (!followsWith || outer.some(({ word }) => word === 'select')) return undefined;
    // A query can have only one WITH.
    if (code.find(({ start }) => start > open.start)!.text.toLowerCase() === 'with') return undefined;
  }
  const inside = `${text.slice(0, open.start)} ${text.slice(open.start + 1, close.start)} ${text.slice(close.start + 1)}`;
  return inside.trim() === '' ? undefined : inside;
}

/** `offset` may also be the name of a column. */
function startsLimit(outer: readonly Outer[], at: number): boolean {
  const { word } = outer[at];
  if (word !== 'limit' && word !== 'fetch' && word !== 'offset') return false;
  const next = outer[at + 1];
  if (!next || BEFORE_OPERAND.has(outer[at - 1]?.word)) return false;
  return !['', ',', 'from', 'asc', 'desc', 'order', 'as'].includes(next.word);
}

function orderChoosesRows(outer: readonly Outer[], terms: readonly Outer[]): boolean {
  if (outer.some(({ word }, at) => word === 'distinct' && outer[at + 1]?.word === 'on')) return true;
  return terms.some(({ word }, at) => SET_FUNCTIONS.has(word) && terms[at + 1]?.word === '(');
}

/** Cuts the text before a token. Placeholders are numbered in order, so the values of the part cut off are the last. */
function textBefore({ start }: Token, text: string, code: readonly Token[]): QueryClauses['unordered'] {
  let valueCount = 0;
  for (const token of code) {
    if (token.kind !== 'native' || token.start > start) continue;
    valueCount = token.text === '?' ? valueCount + 1 : Math.max(valueCount, Number(token.text.slice(1)));
  }
  return { text: text.slice(0, start), valueCount };
}

function singleTable(outer: readonly Outer[], terms: readonly Outer[]): SingleTable | undefined {
  const fromAt = outer.findIndex(({ word }) => word === 'from');
  if (outer[0].word !== 'select' || fromAt < 0 || outer.some(({ word }) => MERGES_ROWS.has(word))) return undefined;
  const end = outer.findIndex(({ word }, at) => at > fromAt && AFTER_TABLE.has(word));
  const from = outer.slice(fromAt + 1, end < 0 ? undefined : end);
  const table = from.slice(0, from[1]?.text === '.' ? 3 : 1);
  const alias = from.slice(table.length).filter(({ word }) => word !== 'as');
  if (columnOf(table) === null || table[0].word === 'dual' || alias.length > 1) return undefined;

  const aliases = new Map<string, string | null>();
  for (const item of splitAtCommas(outer.slice(outer[1].word === 'distinct' ? 2 : 1, fromAt))) {
    if (item.length === 0 || item.at(-1)!.text === '*') continue;
    const name = nameOf(item.at(-1)!);
    const column = columnOf(item) ?? columnOf(item.slice(0, item.at(-2)?.word === 'as' ? -2 : -1));
    // `binary id` looks like a column with an alias, so an alias counts only after AS.
    const isPlain = columnOf(item) !== null || item.at(-2)?.word === 'as';
    aliases.set(name, isPlain && !aliases.has(name) ? column : null);
  }
  const orderedBy = splitAtCommas(terms).flatMap<string | number>((term) => {
    const sorted = term.filter(({ word }) => word !== 'asc' && word !== 'desc');
    if (sorted.length === 1 && /^\d+$/.test(sorted[0].text)) return Number(sorted[0].text);
    const name = columnOf(sorted);
    return (name !== null && sorted.length === 1 && aliases.has(name) ? aliases.get(name) : name) ?? [];
  });
  return { table: table.map(({ text }) => text).join(''), fromAt: outer[fromAt].start, aliases, orderedBy };
}

function splitAtCommas(tokens: readonly Outer[]): Outer[][] {
  const parts: Outer[][] = [[]];
  for (const token of tokens) {
    if (token.text === ',') parts.push([]);
    else parts.at(-1)!.push(token);
  }
  return parts;
}

/** The last part of `name` or `a.name`, and `null` for anything else. */
function columnOf(tokens: readonly Token[]): string | null {
  const isName = ({ kind, text }: Token): boolean => (kind === 'word' && !/^\d/.test(text)) || text[0] === '`';
  const isPath = tokens.length % 2 === 1 && tokens.every((token, at) => (at % 2 ? token.text === '.' : isName(token)));
  return isPath ? nameOf(tokens.at(-1)!) : null;
}

function nameOf({ kind, text }: Token): string {
  return (kind === 'quoted' ? text.slice(1, -1).replaceAll(text[0].repeat(2), text[0]) : text).toLowerCase();
}
