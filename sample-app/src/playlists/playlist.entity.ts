import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('playlist')
export class Playlist {
  @ApiProperty()
  @PrimaryGeneratedColumn({ name: 'playlist_id' })
  id!: number;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { nullable: true })
  name!: string | null;
}
