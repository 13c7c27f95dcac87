import { applyDecorators, BadRequestException, Injectable, type PipeTransform } from '@nestjs/common';
import { IsInt, Max, Min, type ValidationOptions } from 'class-validator';

/** The keys are 32-bit integers. */
const MAX_ID = 2 ** 31 - 1;

export function IsId(options?: ValidationOptions): PropertyDecorator {
  return applyDecorators(IsInt(options), Min(1, options), Max(MAX_ID, options));
}

@Injectable()
export class ParseIdPipe implements PipeTransform {
  transform(value: unknown): number {
    const id = Number(value);
    if (Number.isInteger(id) && id >= 1 && id <= MAX_ID) return id;
    throw new BadRequestException(`An id is a whole number from 1 to ${MAX_ID}.`);
  }
}
