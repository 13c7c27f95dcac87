import { applyDecorators } from '@nestjs/common';
import { ApiPropertyOptional } from '@nestjs/swagger';
import { IsISO8601, IsOptional, Matches } from 'class-validator';

function OptionalDay(description: string): PropertyDecorator {
  return applyDecorators(
    ApiPropertyOptional({ description, format: 'date' }),
    IsOptional(),
    Matches(/^[1-9]\d{3}-\d\d-\d\d$/, { message: '$property must be written YYYY-MM-DD' }),
    IsISO8601({ strict: true }),
  );
}

export class Period {
  @OptionalDay('The first day counted.')
  from?: string;

  @OptionalDay('The last day counted.')
  to?: string;
}
