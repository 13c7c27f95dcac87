import { ApiProperty } from '@nestjs/swagger';
import { ArrayMaxSize, ArrayNotEmpty } from 'class-validator';
import { IsId } from '../validation/id.js';

export class TrackIdsDto {
  @ApiProperty({ type: [Number], example: [1, 2] })
  @ArrayNotEmpty()
  @ArrayMaxSize(1000)
  @IsId({ each: true })
  trackIds!: number[];
}
