import { Column, Entity, JoinColumn, ManyToOne, PrimaryGeneratedColumn, type Relation } from 'typeorm';
import { Artist } from '../artists/artist.entity.js';

@Entity('album')
export class Album {
  @PrimaryGeneratedColumn({ name: 'album_id' })
  id!: number;

  @Column('varchar')
  title!: string;

  @Column('int', { name: 'artist_id' })
  artistId!: number;

  @ManyToOne(() => Artist, (artist) => artist.albums)
  @JoinColumn({ name: 'artist_id' })
  artist?: Relation<Artist>;
}
