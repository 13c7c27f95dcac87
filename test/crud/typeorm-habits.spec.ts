import { beforeEach, describe, expect, it } from '@jest/globals';
import { InvalidArgumentError, NotFoundError } from 'nestjs-artery';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  ManyToOne,
  PrimaryColumn,
  RelationId,
  type Relation,
} from 'typeorm';
import { describeEachDatabase, describeOn, sqlite } from '../support/index.js';
import { ids } from '../support/library.fixture.js';
import { useCrud } from './start-crud.js';

@Entity('writer')
class Writer {
  @PrimaryColumn('int') id!: number;
  @DeleteDateColumn() deleted!: Date | null;
}

@Entity('post')
class Post {
  @PrimaryColumn('int') id!: number;
  @Column('varchar', { nullable: true }) title?: string;
  @Column('int', { name: 'author_id', nullable: true }) authorId!: number | null;
  @ManyToOne(() => Writer) @JoinColumn({ name: 'author_id' }) author?: Relation<Writer> | null;
  @ManyToOne(() => Writer) editor?: Relation<Writer> | null;
  @RelationId((post: Post) => post.editor) editorKey?: number;
}

describeEachDatabase('an entity with both authorId and author', (target) => {
  const app = useCrud(target, [Writer, Post]);
  const posts = () => app.crud<any>(Post);
  const read = () => posts().findById(1, { relations: { author: true } });

  beforeEach(async () => {
    await app.crud(Writer).insertMany([{ id: 1 }, { id: 2 }, { id: 3 }]);
    await posts().insert({ id: 1, authorId: 1, editor: { id: 1 } });
  });

  describe.each<[string, (post: object) => Promise<any>]>([
    ['update', (post) => posts().update(post)],
    ['upsert', async (post) => (await posts().upsert([post]))[0]],
  ])('in %s', (_, write) => {
    it.each<[object, object]>([
      [{ author: { id: 2 } }, { authorId: 2 }],
      [{ authorId: 2 }, { authorId: 2 }],
      [{ author: null }, { authorId: null }],
      [{ authorId: null }, { authorId: null }],
      [{ editor: { id: 2 } }, { editorKey: 2 }],
      [
        { editorKey: 2, author: { id: 3 } },
        { editorKey: 2, authorId: 3 },
      ],
    ])('stores the one that changed, also when the same object is written twice: %j', async (change, expected) => {
      const post = Object.assign(await read(), change);
      expect([await write(post), await write(post)]).toMatchObject([expected, expected]);
    });

    it('follows a later change of the same object', async () => {
      const post = Object.assign(await read(), { author: { id: 2 } });
      await write(post);
      expect(await write(Object.assign(post, { author: { id: 3 } }))).toMatchObject({ authorId: 3 });
    });

    it('refuses two changes that disagree', async () => {
      await expect(write({ ...(await read()), authorId: 2, author: { id: 3 } })).rejects.toThrow(
        'two different values',
      );
      expect(await read()).toMatchObject({ authorId: 1 });
    });

    it('keeps the key of an author that a read hid', async () => {
      await app.crud(Writer).deleteById(1);
      const post = { ...(await read()), title: 'new' };
      expect(post.author).toBeNull();
      expect(await write(post)).toMatchObject({ authorId: 1, title: 'new' });
    });
  });

  it('reads the stored row only when the two disagree', async () => {
    const post = await read();
    const agreeing = await app.sqlOf(() => posts().update(post));
    expect(await app.sqlOf(() => posts().update({ ...post, authorId: 2 }))).toHaveLength(agreeing.length + 1);
  });

  it('has no changed side in a row that is not stored', async () => {
    const post = { id: 9, authorId: 1, author: { id: 2 } };
    await expect(posts().update(post)).rejects.toThrow(NotFoundError);
    await expect(posts().upsert([post])).rejects.toThrow('two different values');
  });
});

describeOn([sqlite], "a call that is written as for TypeORM's repository", (target) => {
  const app = useCrud(target, [Writer, Post]);

  it.each<[string, unknown[], string]>([
    ['update', [1, { title: 'a' }], 'update({ id, ...changes })'],
    ['update', [{ id: 1 }, { title: 'a' }], 'updateWhere(where, changes)'],
    ['updateWhere', [1, { title: 'a' }], 'update({ id, ...changes })'],
    [
      'findOne',
      [{ where: { id: 1 } }],
      'not wrapped in { where }, and the options come apart: findOne(where, options)',
    ],
    ['findOne', [1], 'findById(id)'],
    ['findById', [{ id: 1 }], 'findOne(where)'],
    ['find', [{ relations: { author: true } }], 'find(where, options)'],
    ['find', [{ where: {}, order: { id: 'ASC' }, take: 1 }], "as sort: 'name,-id'. Write take as limit."],
    ['find', [{}, { order: { id: 'ASC' } }], "as sort: 'name,-id'"],
    ['find', [{}, { sort: { id: 'ASC' } }], "as sort: 'name,-id'"],
    ['find', [{}, { take: 1, skip: 1 }], 'Write take as limit. Write skip as offset.'],
    ['find', [{}, { where: { id: 1 } }], 'The conditions are the first argument'],
    ['find', [{}, { lock: { mode: 'pessimistic_write' } }], "as lock: 'update'"],
    ['stream', [{ take: 1 }], 'Write take as limit.'],
    ['findPage', [{ take: 1 }], 'Write take as size'],
    ['count', [{ where: { id: 1 } }], 'count(where)'],
    ['insert', [[{ id: 1 }]], 'insertMany'],
    ['upsert', [{ id: 1 }, ['id']], 'upsert([entity], '],
    ['upsert', [[{ id: 1 }], { conflictPaths: ['id'] }], 'upsert([entity], '],
    ['deleteWhere', [1], 'deleteById(id)'],
    ['deleteById', [[1, 2]], 'In(ids) }, use deleteWhere'],
  ])('is told how it is written here: %s %j', async (member, args, advice) => {
    const result = (app.crud(Post) as any)[member](...args);
    const error = await (member === 'stream' ? result[Symbol.asyncIterator]().next() : result).catch(
      (thrown: unknown) => thrown,
    );
    expect(error).toBeInstanceOf(InvalidArgumentError);
    expect(error.message).toContain(advice);
    expect(error.message.match(/PostResource\./g)).toHaveLength(1);
  });

  it("may sort as 'id:DESC'", async () => {
    await app.crud(Post).insertMany([{ id: 1 }, { id: 2 }]);
    expect(ids(await app.crud(Post).find({}, { sort: 'id:DESC' }))).toEqual([2, 1]);
  });
});
