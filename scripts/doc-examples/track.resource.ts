import { ArteryResource, CrudResource, Select } from 'nestjs-artery';
import { Track } from './track.entity.js';

@ArteryResource({ entity: Track })
export class TrackResource extends CrudResource<Track> {
  @Select('select * from track where album_id = :albumId order by track_id')
  byAlbum!: (albumId: number) => Promise<Track[]>;
}

/** Stands for the resource that a service has injected. */
export declare const tracks: TrackResource;
