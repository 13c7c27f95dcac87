import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('track')
export class Track {
  @PrimaryGeneratedColumn({ name: 'track_id' })
  id!: number;

  @Column('varchar')
  name!: string;

  @Column('int', { name: 'album_id', nullable: true })
  albumId!: number | null;

  @Column('int', { name: 'media_type_id' })
  mediaTypeId!: number;

  @Column('int', { name: 'genre_id', nullable: true })
  genreId!: number | null;

  @Column('varchar', { nullable: true })
  composer!: string | null;

  @Column('int')
  milliseconds!: number;

  @Column('int', { nullable: true })
  bytes!: number | null;

  @Column('numeric', { name: 'unit_price', precision: 10, scale: 2 })
  unitPrice!: string;
}
