import { Body, Controller, Delete, Get, HttpCode, Param, Post, Query } from '@nestjs/common';
import type { Page } from 'nestjs-artery';
import { ApiPage, PageQuery } from 'nestjs-artery/swagger';
import { ParseIdPipe } from '../validation/id.js';
import { NameDto } from '../validation/name.dto.js';
import { Playlist } from './playlist.entity.js';
import { PlaylistsService, type PlaylistWithTracks } from './playlists.service.js';
import { TrackIdsDto } from './track-ids.dto.js';

@Controller('playlists')
export class PlaylistsController {
  constructor(private readonly playlists: PlaylistsService) {}

  @Get()
  @ApiPage(Playlist, { sortable: ['id', 'name'] })
  list(@Query() request: PageQuery): Promise<Page<Playlist>> {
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
