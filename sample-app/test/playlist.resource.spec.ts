// Testing a resource: its SQL runs on a real database, and withRollback undoes what it wrote.
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { ForeignKeyViolationError } from 'nestjs-artery';
import { withRollback } from 'nestjs-artery/testing';
import { PlaylistResource } from '../src/playlists/playlist.resource.js';
import { startStore, type Store } from './start-store.js';

describe('PlaylistResource', () => {
  let store: Store;
  let playlists: PlaylistResource;
  const trackIds = async (id: number) => (await playlists.tracks(id)).map((track) => track.id);

  beforeAll(async () => {
    store = await startStore();
    playlists = store.app.get(PlaylistResource);
  });
  afterAll(() => store.close());

  it('adds only the tracks that a playlist lacks', async () => {
    await withRollback(store.app, async () => {
      expect(await playlists.addTracks([1, 3].map((trackId) => ({ id: 1, trackId })))).toBe(1);
      expect(await trackIds(1)).toEqual([1, 3, 6, 9]);
    });

    expect(await trackIds(1)).toEqual([3, 6, 9]);
  });

  it('adds nothing when one track is unknown', () =>
    withRollback(store.app, async () => {
      const entries = [1, 999].map((trackId) => ({ id: 1, trackId }));

      await expect(playlists.addTracks(entries)).rejects.toThrow(ForeignKeyViolationError);
      expect(await trackIds(1)).toEqual([3, 6, 9]);
    }));
});
