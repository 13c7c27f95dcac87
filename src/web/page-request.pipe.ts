// This folder has what a controller uses. The pipe reads a page or scroll request from a query string, and the
// exception filter turns Artery's errors into HTTP answers.
import { HttpStatus, Injectable, type PipeTransform } from '@nestjs/common';
import { requestError } from '../errors/request-error.js';
import type { InvalidArgumentError } from '../errors/usage.errors.js';
import { isRecord } from '../sql/value-kind.js';
import type { PageRequest, ScrollRequest } from '../template/paging/page.js';
import { sortLengthFault } from '../template/paging/request.js';

const DIRECTION = /^(?:asc|desc)$/i;
const MAX_REPEATS = 1000;
const FLAGS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/**
 * Reads a page or scroll request from a query string. The statement that gets the request checks its sort and the limit
 * of its size.
 *
 * @example
 * ```ts
 * \@Controller('tracks')
 * class TracksController {
 *   \@Get() // /tracks?page=2&size=50&sort=-milliseconds,name
 *   list(@Query(PageRequestPipe) request: PageRequest): Promise<Page<Track>> {
 *     return tracks.findPage({}, request);
 *   }
 * }
 * ```
 */
@Injectable()
export class PageRequestPipe implements PipeTransform<unknown, PageRequest & ScrollRequest> {
  /**
   * Reads `page`, `size`, `sort`, `count` and `after` from a parsed query string, and ignores all else.
   *
   * @example
   * ```ts
   * new PageRequestPipe().transform({ page: '2', sort: 'name,desc' }); // { page: 2, sort: ['-name'] }
   * ```
   * @throws InvalidArgumentError for a malformed parameter. Nest answers it with 400.
   */
  transform(query: unknown): PageRequest & ScrollRequest {
    const given = query ?? {};
    if (!isRecord(given)) throw refusal('PageRequestPipe reads the whole query: give Query() no property name.');
    const tooLong = sortLengthFault(given.sort) ?? sortLengthFault(given['sort[]']);
    if (tooLong) throw refusal(tooLong);
    const sort = [...textsOf(given, 'sort'), ...textsOf(given, 'sort[]')].flatMap(sortTerms);
    const request = {
      page: wholeNumber(given, 'page'),
      size: wholeNumber(given, 'size'),
      sort: sort.length > 0 ? sort : undefined,
      count: flag(given, 'count'),
      after: textOf(given, 'after'),
    };
    return Object.fromEntries(Object.entries(request).filter(([, value]) => value !== undefined));
  }
}

/** The values of a parameter, less the empty ones that a form sends. */
function textsOf(query: Record<string, unknown>, name: string): string[] {
  const given = query[name] ?? [];
  if (Array.isArray(given) && given.length > MAX_REPEATS)
    throw refusal(`\`${name}\` is given too often. Give one value.`);
  const values = [given].flat();
  if (values.some((value) => typeof value === 'object')) throw refusal(`\`${name}\` must be plain text.`);
  return values.map((value) => String(value).trim()).filter(Boolean);
}

function textOf(query: Record<string, unknown>, name: string): string | undefined {
  const texts = new Set(textsOf(query, name));
  if (texts.size > 1) throw refusal(`\`${name}\` is given more than once. Give one value.`);
  return [...texts].at(0);
}

function wholeNumber(query: Record<string, unknown>, name: string): number | undefined {
  const text = textOf(query, name);
  if (text === undefined) return undefined;
  if (/^\+?0*[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw refusal(`\`${name}\` must be a positive whole number.`);
}

function flag(query: Record<string, unknown>, name: string): boolean | undefined {
  const text = textOf(query, name)?.toLowerCase();
  if (text === undefined || FLAGS.has(text)) return FLAGS.get(text ?? '');
  throw refusal(`\`${name}\` must be true or false.`);
}

/** Takes `-name,id`, `name,desc`, `name:DESC` and `name desc`. As in Spring, `a,b,desc` turns both. */
function sortTerms(text: string): string[] {
  const terms: string[] = [];
  let undirected = 0;
  for (const part of text
    .split(',')
    .map((each) => each.trim())
    .filter(Boolean)) {
    if (DIRECTION.test(part) && terms.length > 0) {
      if (undirected === 0) throw refusal('`sort` gives one property two directions. Keep one.');
      terms.push(...terms.splice(-undirected).map((name) => directed(name, part)));
      undirected = 0;
      continue;
    }
    const [name, direction, ...rest] = part.split(/[\s:]+/, 3);
    const isSigned = /^[+-]/.test(name);
    if (direction !== undefined && (!DIRECTION.test(direction) || rest.length > 0 || isSigned)) {
      throw refusal('A term of `sort` is a property with at most one direction: name, -name, name:desc or name,desc.');
    }
    terms.push(direction ? directed(name, direction) : name.replace(/^\+/, ''));
    undirected = direction || isSigned ? 0 : undirected + 1;
  }
  return terms;
}

function directed(name: string, direction: string): string {
  return direction.toLowerCase() === 'desc' ? `-${name}` : name;
}

/** Nest answers with an error's `statusCode` where the app has no filter for it. */
function refusal(message: string): InvalidArgumentError {
  return Object.assign(requestError(message), {
    statusCode: HttpStatus.BAD_REQUEST,
    status: HttpStatus.BAD_REQUEST,
    expose: true,
  });
}
