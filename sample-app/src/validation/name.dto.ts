import { ApiProperty } from '@nestjs/swagger';
import { IsNotEmpty } from 'class-validator';
import { IsText } from './is-text.decorator.js';

export class NameDto {
  @ApiProperty({ example: 'Night shift' })
  @IsText(120)
  @IsNotEmpty()
  name!: string;
}
