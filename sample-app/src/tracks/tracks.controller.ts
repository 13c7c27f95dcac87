import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Controller, Get, Header, Query, Res } from '@nestjs/common';
import { PageRequestPipe, type Page, type PageRequest } from 'nestjs-artery';
import { ApiPageQuery } from '../validation/api-page-query.decorator.js';
import { TrackFilter } from './track-filter.dto.js';
import type { Track } from './track.entity.js';
import { TRACK_SORTS } from './track.resource.js';
import { TracksService } from './tracks.service.js';

@Controller('tracks')
export class TracksController {
  constructor(private readonly tracks: TracksService) {}

  @Get()
  @ApiPageQuery(TRACK_SORTS)
  search(@Query() filter: TrackFilter, @Query(PageRequestPipe) request: PageRequest): Promise<Page<Track>> {
    return this.tracks.search(filter, request);
  }

  /** `pipeline` reads no faster than the client does, and ends the cursor if the client leaves. */
  @Get('export')
  @Header('Content-Type', 'application/x-ndjson; charset=utf-8')
  async export(@Query() filter: TrackFilter, @Res() response: ServerResponse): Promise<void> {
    await pipeline(this.tracks.ndjson(filter), response).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error;
    });
  }
}
