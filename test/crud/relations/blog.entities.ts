import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  Unique,
  VersionColumn,
} from 'typeorm';
import type { CrudApp } from '../start-crud.js';

const SAVE: ('insert' | 'update')[] = ['insert', 'update'];

@Entity('writer')
export class Writer {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) name!: string;
  @ManyToOne(() => Writer, (writer) => writer.pupils, { cascade: SAVE, onDelete: 'SET NULL' })
  @JoinColumn({ name: 'mentor_id' })
  mentor?: Relation<Writer> | null;
  @OneToMany(() => Writer, (writer) => writer.mentor, { cascade: SAVE }) pupils?: Relation<Writer>[];
  /** It declares no cascade, and neither do the favorites. */
  @OneToMany(() => Post, (post) => post.writer) posts?: Relation<Post>[];
  @ManyToMany(() => Post)
  @JoinTable({ name: 'favorite', joinColumn: { name: 'writer_id' }, inverseJoinColumn: { name: 'post_id' } })
  favorites?: Relation<Post>[];
  @OneToOne(() => Profile, (profile) => profile.writer, { cascade: SAVE }) profile?: Relation<Profile> | null;
}

@Entity('profile')
export class Profile {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) bio!: string;
  @OneToOne(() => Writer, (writer) => writer.profile, { cascade: SAVE })
  @JoinColumn({ name: 'writer_id' })
  writer?: Relation<Writer> | null;
}

@Entity('label')
export class Label {
  @PrimaryColumn('varchar', { length: 40 }) code!: string;
  @Column('varchar', { length: 40 }) name!: string;
  @DeleteDateColumn() deleted?: Date | null;
  @ManyToMany(() => Post, (post) => post.labels, { onDelete: 'CASCADE' }) posts?: Relation<Post>[];
}

@Entity('post')
export class Post {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) title!: string;
  @ManyToOne(() => Writer, (writer) => writer.posts, { cascade: SAVE })
  @JoinColumn({ name: 'writer_id' })
  writer?: Relation<Writer> | null;
  @OneToMany(() => Note, (note) => note.post, { cascade: SAVE }) notes?: Relation<Note>[];
  @OneToMany(() => Section, (section) => section.post, { cascade: SAVE }) sections?: Relation<Section>[];
  @ManyToMany(() => Label, (label) => label.posts, { cascade: SAVE })
  @JoinTable({ name: 'post_label', joinColumn: { name: 'post_id' }, inverseJoinColumn: { name: 'label_code' } })
  labels?: Relation<Label>[];
}

@Entity('note')
@Unique(['postId', 'text'])
export class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 40 }) text!: string;
  @Column('int', { default: 3 }) stars!: number;
  @DeleteDateColumn() deleted?: Date | null;
  @Column('int', { name: 'post_id' }) postId!: number;
  @ManyToOne(() => Post, (post) => post.notes, { orphanedRowAction: 'delete' })
  @JoinColumn({ name: 'post_id' })
  post?: Relation<Post>;
}

/** Its key holds that of its parent. */
@Entity('section')
export class Section {
  @PrimaryColumn('int', { name: 'post_id' }) postId!: number;
  @PrimaryColumn('int') place!: number;
  @Column('varchar', { length: 40 }) heading!: string;
  @VersionColumn() version!: number;
  @DeleteDateColumn() deleted?: Date | null;
  @ManyToOne(() => Post, (post) => post.sections, { orphanedRowAction: 'soft-delete' })
  @JoinColumn({ name: 'post_id' })
  post?: Relation<Post>;
  @ManyToMany(() => Label)
  @JoinTable({ name: 'section_label' })
  labels?: Relation<Label>[];
}

export const BLOG = [Writer, Profile, Label, Post, Note, Section];

const TABLES = ['writer', 'profile', 'label', 'post', 'note', 'section', 'favorite', 'post_label', 'section_label'];

/** Every row of every table. */
export async function dump({ dataSource }: Pick<CrudApp, 'dataSource'>): Promise<Record<string, unknown[]>> {
  const tables: Record<string, unknown[]> = {};
  for (const table of TABLES) tables[table] = await dataSource.query(`select * from ${table} order by 1, 2`);
  return tables;
}

export const texts = (notes: readonly Note[] | undefined) => notes?.map(({ text }) => text);
export const codes = (labels: readonly Label[] | undefined) => labels?.map(({ code }) => code);
export const names = (writers: readonly Writer[] | undefined) => writers?.map(({ name }) => name);
