import { ArteryResource, CrudResource } from 'nestjs-artery';
import { Artist } from './artist.entity.js';

export const ARTIST_SORTS = ['id', 'name'] as const;

@ArteryResource({ entity: Artist, sortable: ARTIST_SORTS })
export class ArtistResource extends CrudResource<Artist> {}
