import { Injectable, NotFoundException } from '@nestjs/common';
import { AlbumResource, type AlbumWithTracks } from './album.resource.js';

export interface AlbumDetails extends AlbumWithTracks {
  milliseconds: number;
}

@Injectable()
export class AlbumsService {
  constructor(private readonly albums: AlbumResource) {}

  async details(id: number): Promise<AlbumDetails> {
    const album = await this.albums.withTracks(id);
    if (!album) throw new NotFoundException(`There is no album ${id}.`);
    return { ...album, milliseconds: album.tracks.reduce((sum, track) => sum + track.milliseconds, 0) };
  }
}
