import { Module } from '@nestjs/common';
import { ArteryModule } from 'nestjs-artery';
import { PlaylistResource } from './playlist.resource.js';
import { PlaylistsController } from './playlists.controller.js';
import { PlaylistsService } from './playlists.service.js';

@Module({
  imports: [ArteryModule.forFeature([PlaylistResource])],
  controllers: [PlaylistsController],
  providers: [PlaylistsService],
})
export class PlaylistsModule {}
