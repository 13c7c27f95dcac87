import { ApiPropertyOptional, IntersectionType } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import { IsOptional } from 'class-validator';
import { PageQuery } from 'nestjs-artery/swagger';
import { IsId } from '../validation/id.js';
import { IsText } from '../validation/is-text.decorator.js';

export class TrackFilter {
  @ApiPropertyOptional({ description: 'Part of the name, in any case.' })
  @IsOptional()
  @IsText(200)
  text?: string;

  @ApiPropertyOptional()
  @IsOptional()
  @Type(() => Number)
  @IsId()
  genreId?: number;

  @ApiPropertyOptional()
  @IsOptional()
  @Type(() => Number)
  @IsId()
  albumId?: number;
}

/** The filter with `page`, `size`, `sort` and `count`. The export has no pages, so it takes the filter alone. */
export class TrackQuery extends IntersectionType(TrackFilter, PageQuery) {}
