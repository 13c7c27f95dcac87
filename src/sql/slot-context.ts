import type { Token } from './lexer.js';

/** What the SQL around a value says of it. */
export interface SlotContext {
  /** The slot is a whole `in (...)` or `not in (...)`, which the dialect writes its own way. */
  readonly list: 'in' | 'not in' | undefined;
  /** One side of a comparison in a WHERE, ON or HAVING, where an array or an object is a mistake. */
  readonly compared: boolean;
  /** The value is the pattern of a LIKE that has no ESCAPE, which then belongs after `closers`. */
  readonly pattern: boolean;
  /** The value is the whole first term of an ORDER BY. */
  readonly sorts: boolean;
  /** The brackets that close `lower(...)` and its like around a pattern. */
  readonly closers: string;
}

const FILTERS = new Set(['where', 'on', 'having']);
const COMPARISONS = new Set(['=', '<', '>', 'like', 'between']);
const AFTER_SORT_TERM = new Set(['', ',', ')', 'asc', 'desc', 'nulls', 'limit', 'offset', 'fetch', 'for']);

/** Reads the hole at `position`. `replaces` are the tokens around it that the slot writes itself. */
export function readSlot(
  code: readonly Token[],
  position: number,
  clause: string,
): { context: SlotContext; replaces: Token[] } {
  const at = (offset: number): string => code[position + offset]?.text.toLowerCase() ?? '';
  if (at(-2) === 'in' && at(-1) === '(' && at(1) === ')') {
    const negated = at(-3) === 'not';
    return {
      context: { list: negated ? 'not in' : 'in', compared: false, pattern: false, sorts: false, closers: '' },
      replaces: code.slice(position - (negated ? 3 : 2), position + 2),
    };
  }

  let calls = 0;
  while (at(-2 * calls - 1) === '(' && at(calls + 1) === ')' && /^\w+$/.test(at(-2 * calls - 2))) calls++;
  const pattern = at(-2 * calls - 1) === 'like' && at(calls + 1) !== 'escape';
  const closers = pattern ? calls : 0;
  return {
    context: {
      list: undefined,
      compared: FILTERS.has(clause) && (COMPARISONS.has(at(-1)) || COMPARISONS.has(at(1))),
      pattern,
      sorts: at(-2) === 'order' && at(-1) === 'by' && AFTER_SORT_TERM.has(at(1)),
      closers: ')'.repeat(closers),
    },
    replaces: code.slice(position + 1, position + 1 + closers),
  };
}
