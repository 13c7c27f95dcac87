import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { decorate } from '../entities.mjs';

const key = (name) => PrimaryColumn('int', { name });
const int = (name, nullable = false) => Column('int', { name, nullable });
const toOne = (target, name, inverse) => [ManyToOne(target, inverse), JoinColumn({ name })];

const Artist = decorate(class Artist {}, Entity('artist'), { artistId: key('artist_id'), name: Column('varchar') });

const Genre = decorate(class Genre {}, Entity('genre'), { genreId: key('genre_id'), name: Column('varchar') });

export const Album = decorate(class Album {}, Entity('album'), {
  albumId: key('album_id'),
  title: Column('varchar'),
  artistId: int('artist_id'),
  artist: toOne(() => Artist, 'artist_id'),
  tracks: OneToMany(() => Track, 'album'),
  reviews: OneToMany(() => Review, 'album'),
});

const Track = decorate(class Track {}, Entity('track'), {
  trackId: key('track_id'),
  name: Column('varchar'),
  albumId: int('album_id', true),
  genreId: int('genre_id', true),
  composer: Column('varchar', { nullable: true }),
  milliseconds: int('milliseconds'),
  album: toOne(() => Album, 'album_id', 'tracks'),
  genre: toOne(() => Genre, 'genre_id'),
});

const Review = decorate(class Review {}, Entity('review'), {
  reviewId: key('review_id'),
  albumId: int('album_id'),
  stars: int('stars'),
  body: Column('varchar'),
  album: toOne(() => Album, 'album_id', 'reviews'),
});

export const ENTITIES = [Artist, Genre, Album, Track, Review];
export const OF_LIST = { tracks: { genre: true }, reviews: true };
export const OF_PAGE = { artist: true, tracks: true };
