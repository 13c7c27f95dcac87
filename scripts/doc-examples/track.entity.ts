import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('track')
export class Track {
  @PrimaryGeneratedColumn({ name: 'track_id' })
  id!: number;

  @Column('varchar')
  name!: string;

  @Column('integer', { name: 'album_id' })
  albumId!: number;

  @Column('integer', { name: 'genre_id' })
  genreId!: number;

  @Column('integer')
  milliseconds!: number;

  @Column('numeric', { name: 'unit_price', precision: 10, scale: 2 })
  unitPrice!: string;
}
