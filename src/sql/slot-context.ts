import type { Token } from './lexer.js';
import { type JsonPlace, jsonPlaceBeside, jsonPlaceIn, type ListUse, listUseIn } from './sql-functions.js';

/**
 * Describes the SQL around a slot, which is the place of one bound value. The renderer checks and writes the value by
 * it.
 */
export interface SlotContext {
  /** The slot is a whole `in (...)` or `not in (...)`, which the dialect writes its own way. */
  readonly list?: 'in' | 'not in';
  /** That `in` was written without brackets. */
  readonly bare?: boolean;
  /** The value is one side of a comparison in a WHERE, ON or HAVING, where an array or an object is a mistake. */
  readonly compared?: boolean;
  /** An operand of arithmetic, which would read the JSON text of an array or an object as 0. */
  readonly calculated?: boolean;
  /** The value is the pattern of a LIKE that has no ESCAPE, which then belongs after `closers`. */
  readonly pattern?: boolean;
  /** The value is the whole first term of an ORDER BY. */
  readonly sorts?: boolean;
  /** The closing brackets of the calls around a LIKE pattern, as in `lower(...)`. */
  readonly closers: string;
  /** The value is a whole argument of this function, which cannot read a list as JSON. */
  readonly argument?: { readonly of: string; readonly lists: ListUse };
  readonly json?: JsonPlace;
  /** No operator or keyword leads to the value, so only a fragment could stand here. */
  readonly stray?: boolean;
}

/** An open bracket, or the statement itself. */
interface Level {
  /** The word before the bracket. */
  readonly name: string;
  clause: string;
  /** The clause began inside these brackets. */
  hasClause?: boolean;
  commas: number;
}

const CLAUSES = new Set(['select', 'from', 'set', 'update', 'values', 'returning', 'where', 'on', 'having', 'order']);
const FILTERS = new Set(['where', 'on', 'having']);
const COMPARISONS = new Set(['=', '<', '>', 'like', 'between', 'regexp', 'rlike', 'glob']);
const ARITHMETIC = new Set(['+', '-', '*', '/', '%', 'div', 'mod']);
const COMPARISON_SIGNS = new Set(['=', '<', '>', '!']);
const AFTER_SORT_TERM = new Set(['', ',', ')', 'asc', 'desc', 'nulls', 'limit', 'offset', 'fetch', 'for']);
const BEFORE_A_VALUE = new Set(
  `select distinct distinctrow all straight_join high_priority where having on and or xor not is from by in to for case when
   then else like ilike rlike regexp glob match escape between symmetric asymmetric div mod binary interval limit offset first
   next zone default return returning using do variadic both leading trailing placing rows range groups key value
   content document`.split(/\s+/),
);

/** Reads what surrounds each hole of `code`. `taken` are the tokens that a slot writes itself. */
export function readSlots(code: readonly Token[]): { contexts: Map<Token, SlotContext>; taken: Set<Token> } {
  const words = code.map(({ text }) => text.toLowerCase());
  const contexts = new Map<Token, SlotContext>();
  const taken = new Set<Token>();
  const levels: Level[] = [{ name: '', clause: '', commas: 0 }];
  let closed = '';
  for (const [position, token] of code.entries()) {
    const word = words[position];
    const level = levels[levels.length - 1];
    if (word === '(') levels.push({ name: words[position - 1] ?? '', clause: level.clause, commas: 0 });
    else if (word === ')' && levels.length > 1) closed = nameOfCall(levels.pop()!);
    else if (word === ',') level.commas++;
    else if (token.kind === 'word' && CLAUSES.has(word)) Object.assign(level, { clause: word, hasClause: true });
    else if (token.kind === 'hole') {
      const at = (offset: number): string => words[position + offset] ?? '';
      const stray = isStray(code[position - 1], at(-1), closed);
      const [context, from, to] = readList(at, levels) ?? readValue(at, level, closed, stray);
      contexts.set(token, context);
      for (const replaced of code.slice(position + from, position + to)) taken.add(replaced);
    }
  }
  return { contexts, taken };
}

/** With RETURNING, `json_value` gives the type that it names. */
function nameOfCall({ name, clause }: Level): string {
  return name === 'json_value' && clause === 'returning' ? '' : name;
}

/** The token at an offset from the hole, in lower case. */
type Reader = (offset: number) => string;
/** A slot's context, with the offsets of the tokens that the slot replaces. */
type Reading = [context: SlotContext, from: number, to: number];

function readList(at: Reader, levels: readonly Level[]): Reading | undefined {
  const bare = at(-1) === 'in';
  if (!bare && !(at(-2) === 'in' && at(-1) === '(' && at(1) === ')')) return undefined;
  // The IN of `position(needle in haystack)` takes text.
  if (levels.at(bare ? -1 : -2)?.name === 'position' || (bare && at(1) === '.')) return undefined;
  const keyword = bare ? -1 : -2;
  const negated = at(keyword - 1) === 'not';
  return [{ list: negated ? 'not in' : 'in', bare, closers: '' }, negated ? keyword - 1 : keyword, bare ? 1 : 2];
}

/** `closed` names the function whose bracket closed last. */
function readValue(at: Reader, { name, clause, hasClause, commas }: Level, closed: string, stray: boolean): Reading {
  let calls = 0;
  while (at(-2 * calls - 1) === '(' && at(calls + 1) === ')' && /^\w+$/.test(at(-2 * calls - 2))) calls++;
  const pattern = at(-2 * calls - 1) === 'like' && at(calls + 1) !== 'escape';
  const closers = pattern ? calls : 0;
  const filters = FILTERS.has(clause);
  const endsRange = at(-1) === 'and' && at(-3) === 'between';
  const isArgument = (at(-1) === '(' || at(-1) === ',') && (at(1) === ')' || at(1) === ',');
  // The brackets of `in (select ...)` hold a statement, not a list.
  const lists = isArgument && !hasClause ? listUseIn(name, commas, filters) : undefined;
  const context: SlotContext = {
    compared: filters && (COMPARISONS.has(at(-1)) || COMPARISONS.has(at(1)) || endsRange),
    // The `-` of a `->` after the value reads it as JSON, and that binds more tightly.
    calculated: at(1) + at(2) !== '->' && (ARITHMETIC.has(at(-1)) || ARITHMETIC.has(at(1))),
    pattern,
    sorts: at(-2) === 'order' && at(-1) === 'by' && AFTER_SORT_TERM.has(at(1)),
    closers: ')'.repeat(closers),
    argument: lists && { of: name, lists },
    json: isArgument ? jsonPlaceIn(name, commas) : jsonOperand(at, name, closed),
    stray,
  };
  return [context, 1, 1 + closers];
}

function jsonOperand(at: Reader, inside: string, closed: string): JsonPlace | undefined {
  if (inside === 'cast' && at(-1) === '(' && at(1) === 'as' && at(2) === 'json') return 'document';
  if (at(1) === 'member' && at(2) === 'of') return 'value';
  let left = -1;
  while (COMPARISON_SIGNS.has(at(left))) left--;
  if (left < -1) return jsonPlaceBeside(at(left) === ')' ? closed : arrowBefore(at, left));
  let right = 1;
  while (COMPARISON_SIGNS.has(at(right))) right++;
  if (right === 1) return undefined;
  if (at(right + 1) === '(') return jsonPlaceBeside(at(right));
  while (at(right + 1) === '.') right += 2;
  return jsonPlaceBeside(arrowBefore(at, right + (at(right + 3) === '>' ? 4 : 3)));
}

/** The `->` or `->>` that leads to the path at `offset`, if one does. */
function arrowBefore(at: Reader, offset: number): string {
  const signs = at(offset - 2) + at(offset - 1);
  return signs === '>>' ? at(offset - 3) + signs : signs;
}

function isStray(previous: Token | undefined, word: string, closed: string): boolean {
  if (previous?.kind === 'word') return !BEFORE_A_VALUE.has(word) && !word.startsWith('sql_');
  // A value may follow `distinct on (...)` and `operator(...)`.
  return word === ')' ? closed !== 'on' && closed !== 'operator' : previous?.kind !== 'symbol';
}
