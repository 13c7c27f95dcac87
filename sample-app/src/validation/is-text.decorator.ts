import { applyDecorators } from '@nestjs/common';
import { IsString, MaxLength, NotContains } from 'class-validator';

/** A string that a `varchar(maxLength)` can hold. */
export function IsText(maxLength: number): PropertyDecorator {
  return applyDecorators(
    IsString(),
    MaxLength(maxLength),
    NotContains('\0', { message: '$property must hold no NUL' }),
  );
}
