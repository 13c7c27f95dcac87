import { Module } from '@nestjs/common';
import { ArteryModule } from 'nestjs-artery';
import { TrackResource } from './track.resource.js';
import { TracksController } from './tracks.controller.js';
import { TracksService } from './tracks.service.js';

@Module({
  imports: [ArteryModule.forFeature([TrackResource])],
  controllers: [TracksController],
  providers: [TracksService],
})
export class TracksModule {}
