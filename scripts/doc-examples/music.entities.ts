import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryGeneratedColumn, type Relation } from 'typeorm';

@Entity('artist')
export class Artist {
  @PrimaryGeneratedColumn({ name: 'artist_id' })
  id!: number;

  @Column('varchar')
  name!: string;
}

@Entity('genre')
export class Genre {
  @PrimaryGeneratedColumn({ name: 'genre_id' })
  id!: number;

  @Column('varchar')
  name!: string;
}

@Entity('album')
export class Album {
  @PrimaryGeneratedColumn({ name: 'album_id' })
  id!: number;

  @Column('varchar')
  title!: string;

  @ManyToOne(() => Artist)
  @JoinColumn({ name: 'artist_id' })
  artist?: Artist;

  @OneToMany(() => Track, (track) => track.album)
  tracks?: Track[];
}

@Entity('track')
export class Track {
  @PrimaryGeneratedColumn({ name: 'track_id' })
  id!: number;

  @Column('varchar')
  name!: string;

  @Column('varchar', { nullable: true })
  composer!: string | null;

  @ManyToOne(() => Album, (album) => album.tracks)
  @JoinColumn({ name: 'album_id' })
  album?: Relation<Album>;

  @ManyToOne(() => Genre)
  @JoinColumn({ name: 'genre_id' })
  genre?: Genre | null;
}
