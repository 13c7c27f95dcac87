import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('artist')
export class Artist {
  @PrimaryGeneratedColumn({ name: 'artist_id' })
  id!: number;

  @Column('varchar', { nullable: true })
  name!: string | null;
}
