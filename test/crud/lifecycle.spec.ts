import { describe, expect, it } from '@jest/globals';
import { ArteryTransactions, NotFoundError, OptimisticLockError, UniqueViolationError } from 'nestjs-artery';
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  BeforeInsert,
  BeforeUpdate,
  Index,
  PrimaryGeneratedColumn,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { describeEachCrud, useCrud } from './start-crud.js';

@Entity('note')
class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar', { unique: true }) text!: string;
  @VersionColumn() version!: number;
  @CreateDateColumn() created!: Date;
  @UpdateDateColumn() updated!: Date;
  @DeleteDateColumn() deleted!: Date | null;
}

const NoteSchema = new EntitySchema<Note>({
  name: 'memo',
  columns: {
    id: { type: 'int', primary: true, generated: true },
    text: { type: 'varchar', unique: true },
    version: { type: 'int', version: true },
    created: { type: Date, createDate: true },
    updated: { type: Date, updateDate: true },
    deleted: { type: Date, deleteDate: true },
  },
});

@Entity('handle')
@Index(['name'], { unique: true, where: 'deleted is null' })
class Handle {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') name!: string;
  @DeleteDateColumn() deleted!: Date | null;
}

@Entity('content')
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Content {
  @PrimaryGeneratedColumn() id!: number;
  @Column('varchar') title!: string;
}

@ChildEntity('photo')
class Photo extends Content {
  @Column('int') width!: number;

  @BeforeInsert()
  @BeforeUpdate()
  evenWidth() {
    if (this.width % 2 === 1) this.width++;
  }
}

@ChildEntity('panorama')
class Panorama extends Photo {}

@ChildEntity('post')
class Post extends Content {
  @Column('varchar') body!: string;
}

const LONG_AGO = new Date('2001-02-03T04:05:06Z');

describeEachCrud('the life of a row', (target) => {
  const partial = target.family === 'mysql' ? [] : [Handle];
  const app = useCrud(target, [Note, NoteSchema, Content, Photo, Panorama, Post, ...partial]);

  describe.each([
    ['a decorated class', Note],
    ['an EntitySchema', NoteSchema],
  ])('of %s', (_, entity) => {
    const notes = () => app.crud<Note>(entity);
    const insertOld = (text = 'a') => notes().insert({ text, created: LONG_AGO, updated: LONG_AGO });

    it('starts at version 1, with its dates', async () => {
      const note = await notes().insert({ text: 'a' });
      expect(note).toMatchObject({ version: 1, deleted: null, updated: note.created });
      expect(note.created.getTime()).toBeGreaterThan(LONG_AGO.getTime());
    });

    it.each<[string, (note: Note) => Promise<unknown>]>([
      ['update', (note) => notes().update({ ...note, text: 'b', created: new Date() })],
      ['updateWhere', ({ id }) => notes().updateWhere({ id }, { text: 'b' })],
      ['upsert', (note) => notes().upsert([{ ...note, text: 'b', created: new Date() }])],
      ['deleteById', ({ id }) => notes().deleteById(id)],
    ])('gets the next version and a new update date from %s', async (_, write) => {
      const note = await insertOld();
      await write(note);
      const stored = await notes().findById(note.id, { withDeleted: true });
      expect(stored).toMatchObject({ version: 2, created: LONG_AGO });
      expect(stored!.updated.getTime()).toBeGreaterThan(LONG_AGO.getTime());
    });

    it('lets only one of two copies be updated', async () => {
      const note = await insertOld();
      const outcomes = await Promise.allSettled(['b', 'c'].map((text) => notes().update({ ...note, text })));
      const [won, lost] = outcomes.toSorted((one, other) => one.status.localeCompare(other.status)) as any[];
      expect(lost.reason).toBeInstanceOf(OptimisticLockError);
      expect(await notes().find()).toEqual([won.value]);
      await expect(notes().update({ id: note.id, version: 1 })).rejects.toThrow(OptimisticLockError);
      await expect(notes().update({ ...note, id: -1 })).rejects.toThrow(NotFoundError);
    });

    it('refuses an update without the version, and a change of it', async () => {
      const { id } = await insertOld();
      await expect(notes().update({ id, text: 'b' })).rejects.toThrow(/version is missing/);
      await expect(notes().updateWhere({ id }, { text: 'b', version: 1 })).rejects.toThrow(/version cannot be set/);
    });

    it('guards an upsert that gives a version, and leaves the transaction usable', async () => {
      const note = await notes().update({ ...(await insertOld()), text: 'b' });
      await app.get(ArteryTransactions).run(async () => {
        const rows = [
          { text: 'new', version: 1 },
          { text: 'b', version: 1 },
        ];
        await expect(notes().upsert(rows, ['text'])).rejects.toThrow(OptimisticLockError);
        expect(await notes().find()).toEqual([note]);
      });
      await expect(notes().upsert([{ id: 999, text: 'b', version: 1 }])).rejects.toThrow(UniqueViolationError);
    });

    it('is hidden from every read and write once it is soft-deleted', async () => {
      const { id } = await insertOld();
      expect([await notes().deleteWhere({ text: 'a' }), await notes().deleteById(id)]).toEqual([1, 0]);
      for (const withDeleted of [false, true]) {
        const options = { withDeleted };
        const streamed = [];
        for await (const note of notes().stream({}, options)) streamed.push(note);
        const found = [
          Number((await notes().findById(id, options)) !== null),
          Number((await notes().findOne([{ id }, { text: 'a' }], options)) !== null),
          (await notes().find({}, options)).length,
          (await notes().findPage({}, {}, options)).total,
          (await notes().scroll({}, {}, options)).items.length,
          streamed.length,
          await notes().count({}, options),
          Number(await notes().exists({ id }, options)),
          await notes().updateWhere({ id }, { text: 'b' }, options),
        ];
        expect(found).toEqual(Array(9).fill(Number(withDeleted)));
      }
      await expect(notes().update({ id, version: 3, text: 'c' })).rejects.toThrow(NotFoundError);
      expect(await notes().update({ id, version: 3, text: 'c' }, { withDeleted: true })).toMatchObject({ text: 'c' });
    });

    it('comes back through restoreById or an upsert, and goes for good with hard', async () => {
      const { id } = await insertOld();
      await notes().deleteById(id);
      expect([await notes().restoreById(id), await notes().restoreById(id), await notes().count()]).toEqual([1, 0, 1]);
      await notes().deleteById(id);
      expect(await notes().upsert([{ text: 'a' }], ['text'])).toMatchObject([{ id, deleted: null }]);
      await notes().deleteById(id);
      await insertOld('b');
      expect(await notes().deleteById(id, { hard: true })).toBe(1);
      expect(await notes().deleteWhere({ text: 'b' }, { hard: true })).toBe(1);
      expect(await notes().count({}, { withDeleted: true })).toBe(0);
    });
  });

  if (partial.length > 0) {
    it('upserts by a partial unique index', async () => {
      const upsert = async () => (await app.crud(Handle).upsert([{ name: 'ann' }], ['name']))[0].id;
      const first = await upsert();
      expect(await upsert()).toBe(first);
      await app.crud(Handle).deleteById(first);
      expect(await upsert()).not.toBe(first);
    });
  }

  describe('in single-table inheritance', () => {
    const insertEach = () =>
      app
        .crud(Content)
        .insertMany([
          { title: 'plain' },
          Object.assign(new Photo(), { title: 'photo', width: 1 }),
          { kind: 'panorama', title: 'wide', width: 9 } as any,
          Object.assign(new Post(), { title: 'post', body: 'b' }),
        ]);

    it("stores each row as its own class, with that class's listeners", async () => {
      const stored = await insertEach();
      expect(stored.map((row) => row.constructor)).toEqual([Content, Photo, Panorama, Post]);
      expect(stored).toMatchObject([{}, { width: 2 }, { width: 10 }, { body: 'b' }]);
      expect(await app.crud(Content).find()).toStrictEqual(stored);
      expect(await app.dataSource.manager.findOneBy(Photo, { title: 'photo' })).toStrictEqual(stored[1]);
      expect(await app.crud(Content).update({ id: stored[1].id, width: 3 } as any)).toMatchObject({ width: 4 });
      expect(await app.crud(Content).update({ id: stored[0].id, title: 't' })).toMatchObject({ title: 't' });
    });

    it("keeps a child's resource to its own rows and those of its children", async () => {
      const [, photo, panorama, post] = await insertEach();
      const photos = app.crud(Photo);
      expect([await photos.find(), (await photos.findPage()).total]).toEqual([[photo, panorama], 2]);
      expect([await photos.findById(post.id), await photos.deleteById(post.id)]).toEqual([null, 0]);
      await expect(photos.update({ id: post.id, title: 'x' })).rejects.toThrow(NotFoundError);
      await expect(photos.upsert([{ id: post.id, title: 'x', width: 2 }])).rejects.toThrow(UniqueViolationError);
      expect(await photos.updateWhere([{ title: 'post' }, { title: 'wide' }], { title: 'x' })).toBe(1);
      expect(await app.crud(Post).find()).toEqual([post]);
      expect(await app.crud(Post).insert({ title: 't', body: 'b' })).toBeInstanceOf(Post);
    });

    it('does not take a row of another kind for the one to update', async () => {
      const [, { id }] = await insertEach();
      await expect(app.crud(Content).update({ id, kind: 'post', title: 't' } as any)).rejects.toThrow(NotFoundError);
      expect(await app.crud(Content).update({ id, kind: 'photo', title: 't' } as any)).toBeInstanceOf(Photo);
    });

    it("refuses an unknown kind, and an update that would skip a child's listener", async () => {
      await expect(app.crud(Photo).insert({ kind: 'post', title: 't' } as any)).rejects.toThrow(/photo, panorama/);
      await expect(app.crud(Content).updateWhere({ id: 1 }, { title: 't' })).rejects.toThrow(
        /Photo has update listeners/,
      );
    });
  });
});
