import { Injectable } from '@nestjs/common';
import type { Page, PageRequest } from 'nestjs-artery';
import type { TrackFilter } from './track-filter.dto.js';
import type { Track } from './track.entity.js';
import { TrackResource } from './track.resource.js';

@Injectable()
export class TracksService {
  constructor(private readonly tracks: TrackResource) {}

  search(filter: TrackFilter, request: PageRequest): Promise<Page<Track>> {
    return this.tracks.search(filter, request);
  }

  async *ndjson(filter: TrackFilter): AsyncIterable<string> {
    for await (const track of this.tracks.each(filter)) yield `${JSON.stringify(track)}\n`;
  }
}
