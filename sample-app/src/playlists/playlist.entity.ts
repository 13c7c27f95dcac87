import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('playlist')
export class Playlist {
  @PrimaryGeneratedColumn({ name: 'playlist_id' })
  id!: number;

  @Column('varchar', { nullable: true })
  name!: string | null;
}
