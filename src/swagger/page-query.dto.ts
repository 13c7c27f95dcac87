import { applyDecorators } from '@nestjs/common';
import { ApiPropertyOptional, type ApiPropertyOptions } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { ValidateBy } from 'class-validator';
import { InvalidArgumentError, PageRequestPipe, type PageRequest, type ScrollRequest, type Sort } from '../index.js';

type Parameter = keyof (PageRequest & ScrollRequest);

export const SORT_DESCRIPTION = 'Properties to sort by, with commas between them. A leading minus sorts downwards.';

const SIZE: ApiPropertyOptions = { type: 'integer', minimum: 1, description: 'How many items to give at most.' };
const SORT: ApiPropertyOptions = { type: String, description: SORT_DESCRIPTION };

// The pipe does the reading, so that a route takes the same query strings whichever of the two it uses.
const pipe = new PageRequestPipe();

function read(name: Parameter, given: unknown): { value: unknown; fault?: string } {
  try {
    return { value: pipe.transform({ [name]: given })[name] };
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    return { value: given, fault: error.message };
  }
}

function QueryParameter(name: Parameter, schema: ApiPropertyOptions): PropertyDecorator {
  return applyDecorators(
    ApiPropertyOptional(schema),
    // `obj` has the text as it came. Under `enableImplicitConversion`, `value` has turned 'false' into true.
    Transform(({ obj }) => read(name, (obj as Record<string, unknown>)[name]).value, { toClassOnly: true }),
    ValidateBy({
      name: 'isPageRequest',
      validator: {
        validate: (value) => read(name, value).fault === undefined,
        defaultMessage: (validation) => read(name, validation?.value).fault ?? '',
      },
    }),
  );
}

/**
 * The query parameters of a page, for a filter DTO to extend. `ValidationPipe` with `transform: true` checks and
 * converts them, Swagger lists them, and the DTO can be passed as the page request.
 *
 * @example
 * ```ts
 * import { IsOptional, IsString } from 'class-validator';
 * import { PageQuery } from 'nestjs-artery/swagger';
 *
 * export class TrackQuery extends PageQuery {
 *   \@IsOptional() \@IsString() composer?: string;
 * }
 * ```
 */
export class PageQuery implements PageRequest {
  /** Which page to give. It counts from 1. */
  @QueryParameter('page', { type: 'integer', minimum: 1, description: 'Which page to give. It counts from 1.' })
  page?: number;

  /** How many items to give at most. Default: 20. */
  @QueryParameter('size', SIZE)
  size?: number;

  /** The properties to sort by. `sort=-name,id` becomes `['-name', 'id']`. */
  @QueryParameter('sort', SORT)
  sort?: Sort;

  /** `false` skips the count, and leaves `total` and `pageCount` null. */
  @QueryParameter('count', {
    type: Boolean,
    description: 'false skips the count, and leaves total and pageCount null.',
  })
  count?: boolean;
}

/**
 * The query parameters of a scroll, for a filter DTO to extend. `ValidationPipe` with `transform: true` checks and
 * converts them, Swagger lists them, and the DTO can be passed as the scroll request.
 *
 * @example
 * ```ts
 * import { IsOptional, IsString } from 'class-validator';
 * import { ScrollQuery } from 'nestjs-artery/swagger';
 *
 * export class TrackFeedQuery extends ScrollQuery {
 *   \@IsOptional() \@IsString() composer?: string;
 * }
 * ```
 */
export class ScrollQuery implements ScrollRequest {
  /** How many items to give at most. Default: 20. */
  @QueryParameter('size', SIZE)
  size?: number;

  /** The properties to sort by. `sort=-name,id` becomes `['-name', 'id']`. */
  @QueryParameter('sort', SORT)
  sort?: Sort;

  /** The `next` of the step before. */
  @QueryParameter('after', { type: String, description: 'The next of the step before. Leave it out for the first.' })
  after?: string;
}
