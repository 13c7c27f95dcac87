import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('track')
export class Track {
  @ApiProperty()
  @PrimaryGeneratedColumn({ name: 'track_id' })
  id!: number;

  @ApiProperty()
  @Column('varchar')
  name!: string;

  @ApiProperty({ type: Number, nullable: true })
  @Column('int', { name: 'album_id', nullable: true })
  albumId!: number | null;

  @ApiProperty()
  @Column('int', { name: 'media_type_id' })
  mediaTypeId!: number;

  @ApiProperty({ type: Number, nullable: true })
  @Column('int', { name: 'genre_id', nullable: true })
  genreId!: number | null;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { nullable: true })
  composer!: string | null;

  @ApiProperty()
  @Column('int')
  milliseconds!: number;

  @ApiProperty({ type: Number, nullable: true })
  @Column('int', { nullable: true })
  bytes!: number | null;

  @ApiProperty()
  @Column('numeric', { name: 'unit_price', precision: 10, scale: 2 })
  unitPrice!: string;
}
