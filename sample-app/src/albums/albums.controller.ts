import { Controller, Get, Param } from '@nestjs/common';
import { ParseIdPipe } from '../validation/id.js';
import { AlbumsService, type AlbumDetails } from './albums.service.js';

@Controller('albums')
export class AlbumsController {
  constructor(private readonly albums: AlbumsService) {}

  @Get(':id')
  details(@Param('id', ParseIdPipe) id: number): Promise<AlbumDetails> {
    return this.albums.details(id);
  }
}
