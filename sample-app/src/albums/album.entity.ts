import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('album')
export class Album {
  @PrimaryGeneratedColumn({ name: 'album_id' })
  id!: number;

  @Column('varchar')
  title!: string;

  @Column('int', { name: 'artist_id' })
  artistId!: number;
}
