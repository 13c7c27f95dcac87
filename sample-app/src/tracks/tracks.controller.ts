import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Controller, Get, Header, Query, Res } from '@nestjs/common';
import type { Page } from 'nestjs-artery';
import { ApiPage } from 'nestjs-artery/swagger';
import { TrackFilter, TrackQuery } from './track-filter.dto.js';
import { Track } from './track.entity.js';
import { TRACK_SORTS } from './track.resource.js';
import { TracksService } from './tracks.service.js';

@Controller('tracks')
export class TracksController {
  constructor(private readonly tracks: TracksService) {}

  @Get()
  @ApiPage(Track, { sortable: TRACK_SORTS })
  search(@Query() query: TrackQuery): Promise<Page<Track>> {
    return this.tracks.search(query, query);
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
