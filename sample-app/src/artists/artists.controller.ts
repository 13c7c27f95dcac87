import { Body, Controller, Delete, Get, HttpCode, Param, Post, Put, Query } from '@nestjs/common';
import type { Page } from 'nestjs-artery';
import { ApiPage, PageQuery } from 'nestjs-artery/swagger';
import { ParseIdPipe } from '../validation/id.js';
import { NameDto } from '../validation/name.dto.js';
import { ArtistWithAlbums } from './artist-with-albums.dto.js';
import type { Artist } from './artist.entity.js';
import { ARTIST_SORTS } from './artist.resource.js';
import { ArtistsService } from './artists.service.js';

@Controller('artists')
export class ArtistsController {
  constructor(private readonly artists: ArtistsService) {}

  @Get()
  @ApiPage(ArtistWithAlbums, { sortable: ARTIST_SORTS })
  list(@Query() request: PageQuery): Promise<Page<ArtistWithAlbums>> {
    return this.artists.list(request);
  }

  @Get(':id')
  get(@Param('id', ParseIdPipe) id: number): Promise<Artist> {
    return this.artists.get(id);
  }

  @Post()
  create(@Body() { name }: NameDto): Promise<Artist> {
    return this.artists.create(name);
  }

  @Put(':id')
  rename(@Param('id', ParseIdPipe) id: number, @Body() { name }: NameDto): Promise<Artist> {
    return this.artists.rename(id, name);
  }

  @Delete(':id')
  @HttpCode(204)
  remove(@Param('id', ParseIdPipe) id: number): Promise<void> {
    return this.artists.remove(id);
  }
}
