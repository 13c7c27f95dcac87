import { blameRequest, requestError } from '../../errors/request-error.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { warnOnce } from '../../execution/warn-once.js';
import { describeValue } from '../../sql/describe-value.js';
import { isRecord } from '../../sql/value-kind.js';
import type { PageRequest, ScrollRequest } from './page.js';

export interface SortTerm {
  readonly property: string;
  readonly descending: boolean;
}

export const REQUEST_FIELDS = ['page', 'offset', 'size', 'sort', 'count', 'after'];
/** The names that choose rows in a request, here or in TypeORM, and that a statement may also have as its arguments. */
export const WINDOW_FIELDS = ['offset', 'skip', 'take', 'limit'];
const FOREIGN_FIELDS = ['pageNum', 'pageNumber', 'pageSize', 'perPage', 'skip', 'take', 'limit', 'cursor'];
/** What each kind of request ignores, and what it takes in its place. */
const IGNORED = {
  page: Object.entries({ skip: 'offset', take: 'size', limit: 'size' }),
  scroll: Object.entries({ offset: 'after', skip: 'after', take: 'size', limit: 'size' }),
};
const DEFAULT_SIZE = 20;
const MAX_SORT_TERMS = 1000;
const LONGEST_QUOTED_SORT = 60;

export function checkPageRequest(
  resolved: ResolvedStatement,
  request: unknown,
): { page: number; offset: number; size: number; sort: SortTerm[]; count: boolean } {
  const { page, offset, size, sort, count, after } = fieldsOf(resolved, request, 'page');
  if (after != null) throw requestError('A page is chosen by its number. `after` belongs to a scroll request.');
  if (count != null && typeof count !== 'boolean') throw requestError('`count` must be true or false.');
  const number = wholeNumber('page', page ?? 1);
  const checked = { size: sizeOf(resolved, size), sort: sortOf(resolved, sort), count: count ?? true };
  if (page != null && offset != null)
    warnIgnored(resolved, '`offset` in a request that has a `page`. Pass one of them.');
  const skips = page == null && offset != null;
  const start = skips ? rowsToSkip(offset) : (number - 1) * checked.size;
  if (Number.isSafeInteger(start + checked.size + 1)) {
    return { offset: start, page: Math.floor(start / checked.size) + 1, ...checked };
  }
  throw requestError(
    `\`${skips ? 'offset' : 'page'}\` is past any row that a database can hold. Ask for an earlier one.`,
  );
}

export function checkScrollRequest(
  resolved: ResolvedStatement,
  request: unknown,
): { size: number; sort: SortTerm[]; after: string | undefined } {
  const { page, size, sort, after } = fieldsOf(resolved, request, 'scroll');
  if (page != null) throw requestError("A scroll has no `page`. Pass the last step's `next` as `after`.");
  if (after != null && typeof after !== 'string') {
    throw requestError(`\`after\` must be the \`next\` of the last step, not ${describeValue(after)}.`);
  }
  return { size: sizeOf(resolved, size), sort: sortOf(resolved, sort), after: after ?? undefined };
}

function wholeNumber(name: string, value: unknown): number {
  if (Number.isSafeInteger(value) && (value as number) > 0) return value as number;
  const given = typeof value === 'number' ? value : describeValue(value);
  throw requestError(`\`${name}\` must be a positive whole number, not ${given}.`);
}

function rowsToSkip(offset: unknown): number {
  if (Number.isSafeInteger(offset) && (offset as number) >= 0) return offset as number;
  const given = typeof offset === 'number' ? offset : describeValue(offset);
  throw requestError(`\`offset\` must be a whole number, 0 or more, not ${given}.`);
}

/** Gives the request without the properties in `names`, which the statement reads as its own arguments. */
export function withoutFields(request: unknown, names: readonly string[]): unknown {
  if (!isRecord(request) || !names.some((name) => request[name] !== undefined)) return request;
  const kept = [...REQUEST_FIELDS, ...FOREIGN_FIELDS].filter((name) => !names.includes(name));
  return Object.fromEntries(kept.map((name) => [name, request[name]]));
}

function warnIgnored({ database, statement = 'A statement' }: ResolvedStatement, what: string): void {
  warnOnce(database, `${statement} ignores ${what}`);
}

function fieldsOf(resolved: ResolvedStatement, request: unknown, kind: 'page' | 'scroll'): PageRequest & ScrollRequest {
  if (request == null) return {};
  if (isRecord(request)) {
    if (isRecord(request.order))
      warnIgnored(resolved, `\`order\` in a ${kind} request. Use \`sort\`, as in 'name,-id'.`);
    // A request may double as a filter. So another library's paging names are refused only if it has none of Artery's.
    const isGiven = (name: string): boolean => request[name] !== undefined;
    const foreign = FOREIGN_FIELDS.find(isGiven) ?? (kind === 'scroll' && isGiven('offset') ? 'offset' : undefined);
    if (!foreign) return request;
    if (!REQUEST_FIELDS.some((name) => name !== 'offset' && isGiven(name))) {
      const start = kind === 'page' ? '`page` or `offset`' : '`after`';
      throw requestError(`A ${kind} request has no \`${foreign}\`. Use ${start}, \`size\` and \`sort\`.`);
    }
    for (const [name, instead] of IGNORED[kind]) {
      if (request[name] != null) warnIgnored(resolved, `\`${name}\` in a ${kind} request. Use \`${instead}\`.`);
    }
    return request;
  }
  throw new InvalidArgumentError(
    `The ${kind} request must be an object such as { size: 20 }, not ${describeValue(request)}. ` +
      'If the statement takes several arguments, name them in the option args.',
  );
}

function sizeOf({ maxPageSize }: ResolvedStatement, given: unknown): number {
  const size = wholeNumber('size', given ?? Math.min(DEFAULT_SIZE, maxPageSize));
  if (size <= maxPageSize) return size;
  throw requestError(`\`size\` must be at most ${maxPageSize}, not ${size}.`);
}

/** With `tellsClient: false`, the properties that could be sorted by are listed for the developer alone. */
export function sortOf(
  { options }: Pick<ResolvedStatement, 'options'>,
  sort: unknown,
  { tellsClient = true } = {},
): SortTerm[] {
  const { sortable = [], defaultSort = [] } = options;
  const terms = termsOf(sort ?? [], sortable);
  const unknown = terms.find(({ property }) => !sortable.includes(property));
  if (!unknown) return terms.length > 0 ? terms : termsOf(defaultSort, sortable);
  const refusal = `Cannot sort by ${JSON.stringify(unknown.property.slice(0, LONGEST_QUOTED_SORT))}.`;
  const choices =
    sortable.length > 0
      ? `Sort by: ${sortable.join(', ')}.`
      : 'The statement lists no property in its option sortable.';
  const message = `${refusal} ${choices}`;
  throw blameRequest(new InvalidArgumentError(message), tellsClient ? message : refusal);
}

/** Says why a sort is too long to read, if it is. It stops counting at the limit. */
export function sortLengthFault(sort: unknown): string | undefined {
  const parts: unknown[] = Array.isArray(sort) ? sort : [sort];
  let count = parts.length;
  for (let at = 0; at < parts.length && count <= MAX_SORT_TERMS; at++) {
    const part = parts[at];
    if (typeof part === 'string') count += part.split(',', MAX_SORT_TERMS + 1).length - 1;
  }
  return count > MAX_SORT_TERMS ? `\`sort\` has more than ${MAX_SORT_TERMS} terms. Sort by fewer.` : undefined;
}

export function termsOf(sort: unknown, sortable: readonly string[]): SortTerm[] {
  const fault = sortLengthFault(sort);
  if (fault) throw requestError(fault);
  const parts = [sort].flat();
  if (!parts.every((part) => typeof part === 'string')) {
    throw requestError("`sort` must be text such as '-milliseconds,name', or a list of such terms.");
  }
  const terms = new Map<string, SortTerm>();
  for (const text of parts.flatMap((part) => part.split(',')).map((part) => part.trim())) {
    const term = termOf(text, sortable);
    if (text !== '' && !terms.has(term.property)) terms.set(term.property, term);
  }
  return [...terms.values()];
}

/** Takes `name`, `-name`, `name:desc` and `name desc`. */
function termOf(text: string, sortable: readonly string[]): SortTerm {
  const directed = sortable.includes(text) ? null : /^([^\s:+-][^\s:]*)[\s:]+(asc|desc)$/i.exec(text);
  if (directed) return { property: directed[1], descending: directed[2].toLowerCase() === 'desc' };
  return { property: text.replace(/^[+-]/, ''), descending: text.startsWith('-') };
}
