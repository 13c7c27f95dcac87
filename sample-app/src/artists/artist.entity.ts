import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { Album } from '../albums/album.entity.js';

@Entity('artist')
export class Artist {
  @ApiProperty()
  @PrimaryGeneratedColumn({ name: 'artist_id' })
  id!: number;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { nullable: true })
  name!: string | null;

  @OneToMany(() => Album, (album) => album.artist)
  albums?: Album[];
}
