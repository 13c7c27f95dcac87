import { ArteryResource, CrudResource } from 'nestjs-artery';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
} from 'typeorm';

@Entity()
export class Tag {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
}

@Entity()
export class Post {
  @PrimaryGeneratedColumn() id!: number;
  @Column() title!: string;
  @OneToMany(() => Note, (note) => note.post, { cascade: true }) notes?: Note[];
  @ManyToMany(() => Tag) @JoinTable() tags?: Tag[];
}

@Entity()
export class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column() text!: string;
  @ManyToOne(() => Post, (post) => post.notes, { orphanedRowAction: 'delete' }) post?: Relation<Post>;
}

@ArteryResource({ entity: Post })
export class PostResource extends CrudResource<Post> {}

/** Stands for the resource that a service has injected. */
export declare const posts: PostResource;
