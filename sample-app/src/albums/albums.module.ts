import { Module } from '@nestjs/common';
import { ArteryModule } from 'nestjs-artery';
import { AlbumResource } from './album.resource.js';
import { AlbumsController } from './albums.controller.js';
import { AlbumsService } from './albums.service.js';

@Module({
  imports: [ArteryModule.forFeature([AlbumResource])],
  controllers: [AlbumsController],
  providers: [AlbumsService],
})
export class AlbumsModule {}
