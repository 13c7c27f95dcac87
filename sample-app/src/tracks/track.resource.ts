import { ArteryResource, SelectPage, SelectStream, sql, type Page, type PageRequest, type Sql } from 'nestjs-artery';
import type { TrackFilter } from './track-filter.dto.js';
import { Track } from './track.entity.js';

export const TRACK_SORTS = ['id', 'name', 'milliseconds', 'unitPrice'];

function tracksMatching(filter: TrackFilter): Sql {
  return sql`
    select * from track
    ${sql.where(
      sql.optional`name ilike ${sql.contains(filter.text)}`,
      sql.optional`genre_id = ${filter.genreId}`,
      sql.optional`album_id = ${filter.albumId}`,
    )}
    order by track_id`;
}

@ArteryResource({ entity: Track })
export class TrackResource {
  @SelectPage(tracksMatching, { sortable: TRACK_SORTS, examples: [[{}], [{ text: 'a', genreId: 1, albumId: 1 }]] })
  search!: (filter: TrackFilter, request?: PageRequest) => Promise<Page<Track>>;

  @SelectStream(tracksMatching, { examples: [[{}]] })
  each!: (filter: TrackFilter) => AsyncIterable<Track>;
}
