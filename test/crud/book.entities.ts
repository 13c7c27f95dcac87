import { Column, Entity, JoinColumn, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';
import type { Relation } from 'typeorm';

@Entity('author')
export class Author {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { length: 100, unique: true }) name!: string;
  @OneToMany(() => Book, (book) => book.author) books?: Book[];
}

@Entity('book')
export class Book {
  @PrimaryColumn('int') id!: number;
  @Column('int', { name: 'author_id' }) authorId!: number;
  @Column('varchar', { length: 100 }) title!: string;
  @Column('varchar', { length: 100, nullable: true }) genre!: string | null;
  @Column('int', { default: 0 }) stock!: number;
  @ManyToOne(() => Author, (author) => author.books) @JoinColumn({ name: 'author_id' }) author?: Relation<Author>;
}
