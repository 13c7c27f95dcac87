import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  type Relation,
} from 'typeorm';
import type { CrudApp } from '../start-crud.js';

@Entity('genre')
export class Genre {
  @PrimaryColumn('varchar', { length: 20 }) code!: string;
  @Column('varchar', { length: 40 }) name!: string;
  @DeleteDateColumn() deleted?: Date | null;
  @OneToMany(() => Track, (track) => track.genre) tracks?: Relation<Track>[];
}

@Entity('artist')
export class Artist {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @Column('varchar', { length: 40, select: false, nullable: true }) secret?: string;
  @DeleteDateColumn() deleted?: Date | null;
  @ManyToOne(() => Artist, (artist) => artist.pupils, { createForeignKeyConstraints: false })
  @JoinColumn({ name: 'mentor_id' })
  mentor?: Relation<Artist> | null;
  @OneToMany(() => Artist, (artist) => artist.mentor) pupils?: Relation<Artist>[];
  @OneToMany(() => Album, (album) => album.artist) albums?: Relation<Album>[];
  @OneToOne(() => Biography, (biography) => biography.artist) biography?: Relation<Biography> | null;
}

@Entity('biography')
export class Biography {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 40 }) text!: string;
  @OneToOne(() => Artist, (artist) => artist.biography) @JoinColumn({ name: 'artist_id' }) artist?: Relation<Artist>;
}

@Entity('tag')
export class Tag {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @DeleteDateColumn() deleted?: Date | null;
  @ManyToMany(() => Album, (album) => album.tags) albums?: Relation<Album>[];
}

@Entity('album')
export class Album {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 40 }) title!: string;
  @Column('int', { name: 'artist_id', nullable: true }) artistId!: number | null;
  @ManyToOne(() => Artist, (artist) => artist.albums) @JoinColumn({ name: 'artist_id' }) artist?: Artist | null;
  @OneToMany(() => Track, (track) => track.album) tracks?: Relation<Track>[];
  @ManyToMany(() => Tag, (tag) => tag.albums)
  @JoinTable({ name: 'album_tag', joinColumn: { name: 'album_id' }, inverseJoinColumn: { name: 'tag_id' } })
  tags?: Tag[];
}

@Entity('track', { orderBy: { place: 'DESC' } })
export class Track {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @Column('int') place!: number;
  @DeleteDateColumn() deleted?: Date | null;
  @ManyToOne(() => Album, (album) => album.tracks) @JoinColumn({ name: 'album_id' }) album?: Album;
  @ManyToOne(() => Genre, (genre) => genre.tracks) @JoinColumn({ name: 'genre_code' }) genre?: Genre | null;
}

export const MUSIC = [Genre, Artist, Biography, Tag, Album, Track];

/** Artist 3, tag 3, track 4 and the genre ska are soft-deleted. */
export async function storeMusic({ dataSource }: Pick<CrudApp, 'dataSource'>): Promise<void> {
  const gone = "'2020-01-01 00:00:00'";
  for (const rows of [
    `genre (code, name, deleted) values ('jazz', 'Jazz', null), ('rock', 'Rock', null), ('ska', 'Ska', ${gone})`,
    `artist (id, name, secret, mentor_id, deleted) values (1, 'Zoe', 's', null, null), (2, 'Abe', 's', 1, null), (3, 'Max', 's', 1, ${gone})`,
    "biography (id, text, artist_id) values (7, 'Born', 1)",
    `tag (id, name, deleted) values (1, 'live', null), (2, 'mono', null), (3, 'rare', ${gone})`,
    "album (id, title, artist_id) values (1, 'One', 1), (2, 'Two', 2), (3, 'Three', 3), (4, 'Four', null), (5, 'Five', 1)",
    'album_tag (album_id, tag_id) values (1, 2), (1, 1), (2, 1), (3, 3)',
    `track (id, name, place, album_id, genre_code, deleted) values (1, 'a', 1, 1, 'jazz', null), (2, 'b', 2, 1, 'rock', null),
      (3, 'c', 1, 1, 'ska', null), (4, 'd', 1, 2, 'jazz', ${gone}), (5, 'e', 1, 3, null, null), (6, 'f', 1, 5, 'jazz', null)`,
  ]) {
    await dataSource.query(`insert into ${rows}`);
  }
}

export const ids = (rows: readonly { id: unknown }[] | undefined) => rows?.map(({ id }) => id);
