import { Injectable, NotFoundException } from '@nestjs/common';
import { Transactional, type Page, type PageRequest } from 'nestjs-artery';
import type { Track } from '../tracks/track.entity.js';
import type { Playlist } from './playlist.entity.js';
import { PlaylistResource } from './playlist.resource.js';

export interface PlaylistWithTracks extends Playlist {
  tracks: Track[];
}

@Injectable()
export class PlaylistsService {
  constructor(private readonly playlists: PlaylistResource) {}

  list(request: PageRequest): Promise<Page<Playlist>> {
    return this.playlists.findPage({}, request);
  }

  async get(id: number): Promise<PlaylistWithTracks> {
    return { ...(await this.existing(id)), tracks: await this.playlists.tracks(id) };
  }

  create(name: string): Promise<Playlist> {
    return this.playlists.insert({ name });
  }

  /** A batch is all or none: one unknown track adds nothing. */
  async addTracks(id: number, trackIds: number[]): Promise<{ added: number }> {
    await this.existing(id);
    return { added: await this.playlists.addTracks(trackIds.map((trackId) => ({ id, trackId }))) };
  }

  async removeTrack(id: number, trackId: number): Promise<void> {
    const removed = await this.playlists.removeTrack(id, trackId);
    if (removed === 0) throw new NotFoundException(`Playlist ${id} has no track ${trackId}.`);
  }

  @Transactional()
  async remove(id: number): Promise<void> {
    await this.existing(id);
    await this.playlists.clear(id);
    await this.playlists.deleteById(id);
  }

  private async existing(id: number): Promise<Playlist> {
    const playlist = await this.playlists.findById(id);
    if (!playlist) throw new NotFoundException(`There is no playlist ${id}.`);
    return playlist;
  }
}
