import { ArteryResource, SelectOne } from 'nestjs-artery';

export interface AlbumWithTracks {
  id: number;
  title: string;
  artist: { id: number; name: string | null };
  tracks: { id: number; name: string; milliseconds: number; unitPrice: string }[];
}

@ArteryResource()
export class AlbumResource {
  @SelectOne(
    `select al.album_id as id, al.title,
            ar.artist_id as "artist.id", ar.name as "artist.name",
            t.track_id as "tracks[].id", t.name as "tracks[].name",
            t.milliseconds as "tracks[].milliseconds", t.unit_price as "tracks[].unitPrice"
     from album al
     join artist ar on ar.artist_id = al.artist_id
     left join track t on t.album_id = al.album_id
     where al.album_id = :id
     order by t.track_id`,
    { key: ['id', 'tracks[].id'] },
  )
  withTracks!: (id: number) => Promise<AlbumWithTracks | null>;
}
