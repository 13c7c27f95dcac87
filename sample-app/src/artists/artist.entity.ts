import { ApiProperty } from '@nestjs/swagger';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('artist')
export class Artist {
  @ApiProperty()
  @PrimaryGeneratedColumn({ name: 'artist_id' })
  id!: number;

  @ApiProperty({ type: String, nullable: true })
  @Column('varchar', { nullable: true })
  name!: string | null;
}
