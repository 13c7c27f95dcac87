import { Body, Controller, Delete, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import { PageRequestPipe, type Page, type PageRequest } from 'nestjs-artery';
import { ApiPageQuery } from '../validation/api-page-query.decorator.js';
import { ParseIdPipe } from '../validation/id.js';
import { NameDto } from '../validation/name.dto.js';
import type { Playlist } from './playlist.entity.js';
import { PlaylistsService, type PlaylistWithTracks } from './playlists.service.js';
import { TrackIdsDto } from './track-ids.dto.js';

@Controller('playlists')
export class PlaylistsController {
  constructor(private readonly playlists: PlaylistsService) {}

  @Get()
  @ApiPageQuery(['id', 'name'])
  list(@Query(PageRequestPipe) request: PageRequest): Promise<Page<Playlist>> {
    return this.playlists.list(request);
  }

  @Get(':id')
  get(@Param('id', ParseIdPipe) id: number): Promise<PlaylistWithTracks> {
    return this.playlists.get(id);
  }

  @Post()
  create(@Body() { name }: NameDto): Promise<Playlist> {
    return this.playlists.create(name);
  }

  @Post(':id/tracks')
  addTracks(@Param('id', ParseIdPipe) id: number, @Body() { trackIds }: TrackIdsDto): Promise<{ added: number }> {
    return this.playlists.addTracks(id, trackIds);
  }

  @Delete(':id/tracks/:trackId')
  @HttpCode(204)
  removeTrack(@Param('id', ParseIdPipe) id: number, @Param('trackId', ParseIdPipe) trackId: number): Promise<void> {
    return this.playlists.removeTrack(id, trackId);
  }

  @Delete(':id')
  @HttpCode(204)
  remove(@Param('id', ParseIdPipe) id: number): Promise<void> {
    return this.playlists.remove(id);
  }
}
