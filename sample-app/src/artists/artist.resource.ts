import { ApiProperty } from '@nestjs/swagger';
import { ArteryResource, CrudResource, SelectPage, type Page, type PageRequest } from 'nestjs-artery';
import { Artist } from './artist.entity.js';

export const ARTIST_SORTS = ['id', 'name'];

class AlbumTitle {
  @ApiProperty()
  id!: number;

  @ApiProperty()
  title!: string;
}

export class ArtistWithAlbums extends Artist {
  @ApiProperty({ type: [AlbumTitle] })
  albums!: AlbumTitle[];
}

@ArteryResource({ entity: Artist })
export class ArtistResource extends CrudResource<Artist> {
  /** The page's size and total count artists, not joined rows. */
  @SelectPage(
    `select ar.artist_id, ar.name, al.album_id as "albums[].id", al.title as "albums[].title"
     from artist ar
     left join album al on al.artist_id = ar.artist_id
     order by ar.artist_id, al.album_id`,
    { sortable: ARTIST_SORTS },
  )
  withAlbums!: (request?: PageRequest) => Promise<Page<ArtistWithAlbums>>;
}
