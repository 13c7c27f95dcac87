import { applyDecorators } from '@nestjs/common';
import { ApiQuery } from '@nestjs/swagger';

/** Describes to Swagger what `PageRequestPipe` reads. */
export function ApiPageQuery(sortable: readonly string[]): MethodDecorator {
  const sort = `Any of ${sortable.join(', ')}; a leading minus sorts downwards.`;
  return applyDecorators(
    ApiQuery({ name: 'page', type: Number, required: false }),
    ApiQuery({ name: 'size', type: Number, required: false }),
    ApiQuery({ name: 'sort', type: String, required: false, description: sort }),
  );
}
