import { applyDecorators, HttpStatus, type Type } from '@nestjs/common';
import { ApiExtraModels, ApiQuery, ApiResponse, getSchemaPath } from '@nestjs/swagger';
import { DefinitionError } from '../index.js';
import { SORT_DESCRIPTION } from './page-query.dto.js';

/** What `@ApiPage` and `@ApiScroll` can add to the documentation of a route. */
export interface ApiPageOptions {
  /** The properties that a client may sort by. They are listed in the description of the `sort` parameter. */
  sortable?: readonly string[];
  /** Describes the answer. */
  description?: string;
  /** The status of the answer. Default: 200. */
  status?: number;
}

const PAGE = {
  page: { type: 'integer', description: 'Which page this is. It counts from 1.' },
  size: { type: 'integer', description: 'How many items a full page has.' },
  hasNext: { type: 'boolean', description: 'Whether there is a page after this one.' },
  total: { type: 'integer', nullable: true, description: 'The items on all pages, or null if they were not counted.' },
  pageCount: { type: 'integer', nullable: true, description: 'The pages, or null if the items were not counted.' },
};

const SCROLL = {
  next: { type: 'string', nullable: true, description: 'Pass it as after for the next step. Null after the last.' },
};

/**
 * Documents that a route answers with a `Page` of `item`.
 *
 * @example
 * ```ts
 * import { Controller, Get, Query } from '@nestjs/common';
 * import { ApiPage, PageQuery } from 'nestjs-artery/swagger';
 * import { Track } from './track.entity.js';
 * import { TrackResource } from './track.resource.js';
 *
 * \@Controller('tracks')
 * export class TracksController {
 *   constructor(private readonly tracks: TrackResource) {}
 *
 *   \@Get()
 *   \@ApiPage(Track)
 *   list(@Query() query: PageQuery) {
 *     return this.tracks.findPage({}, query);
 *   }
 * }
 * ```
 * @throws DefinitionError if `item` is not a class.
 */
export function ApiPage(item: Type<unknown>, options: ApiPageOptions = {}): MethodDecorator {
  return documentAnswer('@ApiPage', item, PAGE, options);
}

/**
 * Documents that a route answers with a `Scroll` of `item`.
 *
 * @example
 * ```ts
 * import { Controller, Get, Query } from '@nestjs/common';
 * import { ApiScroll, ScrollQuery } from 'nestjs-artery/swagger';
 * import { Track } from './track.entity.js';
 * import { TrackResource } from './track.resource.js';
 *
 * \@Controller('tracks')
 * export class TracksController {
 *   constructor(private readonly tracks: TrackResource) {}
 *
 *   \@Get()
 *   \@ApiScroll(Track)
 *   feed(@Query() query: ScrollQuery) {
 *     return this.tracks.scroll({}, query);
 *   }
 * }
 * ```
 * @throws DefinitionError if `item` is not a class.
 */
export function ApiScroll(item: Type<unknown>, options: ApiPageOptions = {}): MethodDecorator {
  return documentAnswer('@ApiScroll', item, SCROLL, options);
}

function documentAnswer(
  decorator: string,
  item: Type<unknown>,
  fields: typeof PAGE | typeof SCROLL,
  { sortable, description, status = HttpStatus.OK }: ApiPageOptions,
): MethodDecorator {
  if (typeof item !== 'function') {
    throw new DefinitionError(
      `${decorator} takes the class of one item, as in ${decorator}(Track). If it is imported, look for a circular import.`,
    );
  }
  // The schema is written in place, since a name of its own could collide with one of the app's classes.
  const properties = { items: { type: 'array', items: { $ref: getSchemaPath(item) } }, ...fields };
  const schema = { type: 'object', required: Object.keys(properties), properties };
  const decorators: MethodDecorator[] = [ApiExtraModels(item), ApiResponse({ status, description, schema })];
  if (sortable) {
    const text = `${SORT_DESCRIPTION} Any of: ${sortable.join(', ')}.`;
    decorators.push(ApiQuery({ name: 'sort', type: String, required: false, description: text }));
  }
  return applyDecorators(...decorators);
}
