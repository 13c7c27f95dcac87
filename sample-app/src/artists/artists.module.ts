import { Module } from '@nestjs/common';
import { ArteryModule } from 'nestjs-artery';
import { ArtistResource } from './artist.resource.js';
import { ArtistsController } from './artists.controller.js';
import { ArtistsService } from './artists.service.js';

@Module({
  imports: [ArteryModule.forFeature([ArtistResource])],
  controllers: [ArtistsController],
  providers: [ArtistsService],
})
export class ArtistsModule {}
