import 'reflect-metadata';
import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import { POOL_SIZE } from '../data.mjs';
import { POOL_OPTIONS } from './pool.mjs';

/** Applies decorators as TypeScript's output does, so that the benchmark needs no build of its own. */
export function decorate(target, classDecorator, members) {
  for (const [name, decorators] of Object.entries(members)) {
    Reflect.decorate([decorators].flat(), target.prototype, name, undefined);
  }
  return Reflect.decorate([classDecorator], target);
}

const int = (name, nullable = false) => Column('int', { name, nullable });
const price = () => Column('numeric', { name: 'unit_price', precision: 10, scale: 2 });

export const Album = decorate(class Album {}, Entity('album'), {
  albumId: PrimaryGeneratedColumn({ name: 'album_id', type: 'int' }),
  title: Column('varchar'),
  artistId: int('artist_id'),
  tracks: OneToMany(() => Track, 'album'),
});

export const Track = decorate(class Track {}, Entity('track'), {
  trackId: PrimaryGeneratedColumn({ name: 'track_id', type: 'int' }),
  name: Column('varchar'),
  albumId: int('album_id', true),
  mediaTypeId: int('media_type_id'),
  genreId: int('genre_id', true),
  composer: Column('varchar', { nullable: true }),
  milliseconds: int('milliseconds'),
  bytes: int('bytes', true),
  unitPrice: price(),
  album: [ManyToOne(() => Album, 'tracks'), JoinColumn({ name: 'album_id' })],
});

export const InvoiceLine = decorate(class InvoiceLine {}, Entity('invoice_line'), {
  invoiceLineId: PrimaryGeneratedColumn({ name: 'invoice_line_id', type: 'int' }),
  invoiceId: int('invoice_id'),
  trackId: int('track_id'),
  unitPrice: price(),
  quantity: int('quantity'),
});

export const Stock = decorate(class Stock {}, Entity('stock'), {
  trackId: PrimaryColumn('int', { name: 'track_id' }),
  sold: Column('int'),
});

/** `url` is that of a server, or the path of a SQLite file. */
export function dataSourceOptions(url, entities = [Album, Track, InvoiceLine, Stock]) {
  if (url.startsWith('postgres:')) return { type: 'postgres', url, entities, poolSize: POOL_SIZE, extra: POOL_OPTIONS };
  if (url.startsWith('mysql:')) return { type: 'mysql', url, entities, poolSize: POOL_SIZE };
  return { type: 'better-sqlite3', database: url, entities };
}
