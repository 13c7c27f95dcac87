import { ArteryResource, CrudResource } from 'nestjs-artery';
import { Album } from './music.entities.js';

@ArteryResource({ entity: Album })
export class AlbumResource extends CrudResource<Album> {}

/** Stands for the resource that a service has injected. */
export declare const albums: AlbumResource;
