import { ArteryResource, CrudResource, Delete, Insert, Select } from 'nestjs-artery';
import { Track } from '../tracks/track.entity.js';
import { Playlist } from './playlist.entity.js';

@ArteryResource({ entity: Playlist })
export class PlaylistResource extends CrudResource<Playlist> {
  @Select(
    `select t.* from playlist_track pt join track t on t.track_id = pt.track_id
     where pt.playlist_id = :id order by t.track_id`,
    { as: Track },
  )
  tracks!: (id: number) => Promise<Track[]>;

  @Insert('insert into playlist_track (playlist_id, track_id) values (:id, :trackId) on conflict do nothing', {
    batch: true,
  })
  addTracks!: (entries: { id: number; trackId: number }[]) => Promise<number>;

  @Delete('delete from playlist_track where playlist_id = :id and track_id = :trackId', { args: ['id', 'trackId'] })
  removeTrack!: (id: number, trackId: number) => Promise<number>;

  @Delete('delete from playlist_track where playlist_id = :id')
  clear!: (id: number) => Promise<number>;
}
