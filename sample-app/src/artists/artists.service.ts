import { Injectable, NotFoundException } from '@nestjs/common';
import type { Page, PageRequest } from 'nestjs-artery';
import type { ArtistWithAlbums } from './artist-with-albums.dto.js';
import type { Artist } from './artist.entity.js';
import { ArtistResource } from './artist.resource.js';

@Injectable()
export class ArtistsService {
  constructor(private readonly artists: ArtistResource) {}

  /** One statement reads the page of artists, and one more the albums of them all. */
  list(request: PageRequest): Promise<Page<ArtistWithAlbums>> {
    return this.artists.findPage({}, request, {
      select: { id: true, name: true, albums: { id: true, title: true } },
      relations: { albums: true },
    });
  }

  async get(id: number): Promise<Artist> {
    const artist = await this.artists.findById(id);
    if (!artist) throw new NotFoundException(`There is no artist ${id}.`);
    return artist;
  }

  create(name: string): Promise<Artist> {
    return this.artists.insert({ name });
  }

  /** A missing artist is a `NotFoundError`, which the exception filter answers with 404. */
  rename(id: number, name: string): Promise<Artist> {
    return this.artists.update({ id, name });
  }

  /** An artist with albums is a `ForeignKeyViolationError`, which the exception filter answers with 409. */
  async remove(id: number): Promise<void> {
    if ((await this.artists.deleteById(id)) === 0) throw new NotFoundException(`There is no artist ${id}.`);
  }
}
