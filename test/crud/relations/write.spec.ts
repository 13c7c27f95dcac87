import { afterEach, beforeEach, describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import {
  ArteryResource,
  ArteryTransactions,
  CrudResource,
  InvalidArgumentError,
  NotFoundError,
  OptimisticLockError,
  UniqueViolationError,
} from 'nestjs-artery';
import { describeEachDatabase } from '../../support/index.js';
import { useCrud } from '../start-crud.js';
import { BLOG, codes, dump, Label, names, Note, Post, Profile, Section, texts, Writer } from './blog.entities.js';

@ArteryResource({ entity: Post, cascade: true })
class SavingPosts extends CrudResource<Post> {}

@ArteryResource({ entity: Writer, cascade: true })
class SavingWriters extends CrudResource<Writer> {}

@ArteryResource({ entity: Writer, cascade: false })
class QuietWriters extends CrudResource<Writer> {}

describeEachDatabase('writing relations', (target) => {
  const app = useCrud(target, BLOG, { resources: [SavingPosts, SavingWriters, QuietWriters] });
  const [posts, writers, notes, labels] = [
    () => app.crud(Post),
    () => app.crud(Writer),
    () => app.crud(Note),
    () => app.crud(Label),
  ];
  const postWith = (...given: string[]) => posts().insert({ title: 'T', notes: given.map((text) => ({ text })) });
  const [A, B, C] = ['a', 'b', 'c'].map((code) => ({ code }));

  async function expectRefused(write: () => Promise<unknown>, type: new (...args: any[]) => Error, message: RegExp) {
    const before = await dump(app);
    const error = await write().catch((thrown: unknown) => thrown);
    expect(error).toBeInstanceOf(type);
    expect((error as Error).message).toMatch(message);
    expect(await dump(app)).toEqual(before);
  }

  beforeEach(async () => void (await labels().insertMany([A, B, C].map(({ code }) => ({ code, name: 'old' })))));
  afterEach(() => void jest.restoreAllMocks());

  describe('an insert', () => {
    it('stores new rows of every kind, links stored ones, and gives what a read of those relations gives', async () => {
      const given = {
        title: 'T',
        writer: { name: 'Ann', profile: { bio: 'B' }, mentor: { name: 'Old' } },
        notes: [{ text: 'x' }, { text: 'y', stars: 5 }],
        sections: [{ place: 1, heading: 'H', labels: [B] }],
        labels: [A, { code: 'new', name: 'N' }],
      };
      const untouched = structuredClone(given);
      const post = await posts().insert(given);
      expect(given).toEqual(untouched);
      expect(post).toMatchObject({ ...given, notes: [{ text: 'x', stars: 3, postId: post.id }, { stars: 5 }] });
      expect(post.notes![0]).toBeInstanceOf(Note);
      const relations = {
        writer: { profile: true, mentor: true },
        notes: true,
        sections: { labels: true },
        labels: true,
      };
      expect(post).toEqual(await posts().findById(post.id, { relations }));
    });

    it('works from the other side of each kind', async () => {
      const post = await postWith();
      expect(post.notes).toEqual([]);
      const label = await labels().insert({ code: 'd', name: 'D', posts: [{ id: post.id }] });
      expect(label.posts).toMatchObject([{ id: post.id, title: 'T' }]);
      const profile = await app.crud(Profile).insert({ bio: 'B', writer: { name: 'Ann', pupils: [{ name: 'Bo' }] } });
      expect(names(profile.writer?.pupils)).toEqual(['Bo']);
    });

    it('overwrites no stored row', async () => {
      const ann = await writers().insert({ name: 'Ann' });
      const post = await posts().insert({ title: 'T', writer: { ...ann, name: 'X' }, labels: [{ ...A, name: 'X' }] });
      expect(post.labels).toMatchObject([{ code: 'a', name: 'old' }]);
      expect(await writers().find()).toEqual([ann]);
    });

    it('takes a related object whose key is null for no row', async () => {
      expect(await posts().insert({ title: 'T', writer: { id: null as never } })).toMatchObject({ writer: null });
      expect(await writers().count()).toBe(0);
    });

    it('stores a row once that several entities share, or that refers back to its parent', async () => {
      const writer = { name: 'Ann' };
      const first = { title: '1', writer, labels: [{ code: 'n', name: 'N' }, A, A], notes: [] as object[] };
      first.notes.push({ text: 'x', post: first });
      const stored = await posts().insertMany([first, { title: '2', writer, labels: [{ code: 'n', name: 'N' }] }]);
      expect(stored.map((post) => [post.title, codes(post.labels), texts(post.notes)])).toEqual([
        ['1', ['a', 'n'], ['x']],
        ['2', ['n'], []],
      ]);
      expect([await writers().count(), await labels().count()]).toEqual([1, 4]);
    });

    it('takes a stored child that has no parent only under cascade: true', async () => {
      const post = await postWith();
      const ann = { name: 'Ann', posts: [{ id: post.id }] };
      await expectRefused(() => writers().insert(ann), InvalidArgumentError, /\{ relations: \{ posts: true \} \}/);
      expect((await app.get(SavingWriters).insert(ann)).posts).toMatchObject([{ title: 'T' }]);
    });

    it('stores nothing if one row fails, and leaves the transaction of the caller usable after bad input', async () => {
      await expectRefused(() => postWith('x', 'x'), UniqueViolationError, /./);
      await app.get(ArteryTransactions).run(async () => {
        await expect(posts().insert({ title: 'lost', labels: [{ code: 'none' }] })).rejects.toThrow(NotFoundError);
        await postWith('x');
      });
      expect((await posts().find()).map(({ title }) => title)).toEqual(['T']);
    });
  });

  describe('an update', () => {
    it('sets, adds and removes links, and gives the whole list', async () => {
      const [{ id }, other] = await posts().insertMany([1, 2].map(() => ({ title: 'T', labels: [A, B] })));
      const write = async (list: object[], mode: true | 'add' | 'remove') =>
        codes((await posts().update({ id, labels: list }, { relations: { labels: mode } })).labels);
      expect(await write([C, B], true)).toEqual(['b', 'c']);
      expect(await write([A, B], 'add')).toEqual(['a', 'b', 'c']);
      expect(await write([B, { code: 'none' }], 'remove')).toEqual(['a', 'c']);
      expect(await write([], true)).toEqual([]);
      expect(codes((await posts().findById(other.id, { relations: { labels: true } }))?.labels)).toEqual(['a', 'b']);
      expect(
        (await labels().update({ code: 'a', posts: [{ id }] }, { relations: { posts: true } })).posts,
      ).toMatchObject([{ id }]);
    });

    it('inserts, updates and deletes children, and frees a unique key before it fills it', async () => {
      const post = await postWith('keep', 'edit', 'too', 'drop');
      const [keep, edit, too] = post.notes!;
      const given = [{ id: keep.id }, { ...edit, text: 'e' }, { id: too.id, text: 't' }, { text: 'drop', stars: 1 }];
      const after = await posts().update({ id: post.id, title: 'New', notes: given }, { relations: { notes: true } });
      expect(after).toMatchObject({
        title: 'New',
        notes: [keep, { text: 'e' }, { text: 't' }, { text: 'drop', stars: 1 }],
      });
      expect(await notes().find({}, { withDeleted: true })).toEqual(after.notes);
    });

    it('nullifies or soft-deletes a removed child, as orphanedRowAction says', async () => {
      const ann = await writers().insert({
        name: 'Ann',
        pupils: [{ name: 'Bo' }, { name: 'Cy' }],
        profile: { bio: '1' },
      });
      const changes = { id: ann.id, pupils: [ann.pupils![0]], profile: { bio: '2' } };
      const after = await writers().update(changes, { relations: { pupils: 'remove', profile: true } });
      expect([names(after.pupils), after.profile?.bio]).toEqual([['Cy'], '2']);
      expect(await writers().findOne({ name: 'Bo' })).toMatchObject({ mentor: null });
      expect(await app.crud(Profile).findOne({ bio: '1' })).toMatchObject({ writer: null });

      const { id } = await posts().insert({ title: 'T', sections: [{ place: 1, heading: 'H' }] });
      await posts().update({ id, sections: [] }, { relations: { sections: true } });
      expect(await app.crud(Section).find({}, { withDeleted: true })).toMatchObject([{ deleted: expect.any(Date) }]);
    });

    it('never removes a row that a filter hides, or its link', async () => {
      const post = await posts().insert({ title: 'T', notes: [{ text: 'x' }, { text: 'y' }], labels: [A, B] });
      await notes().deleteById(post.notes![0].id);
      await labels().deleteById('a');
      const relations = { notes: true, labels: true } as const;
      for (const withDeleted of [false, true]) {
        await posts().update({ id: post.id, notes: [], labels: [] }, { relations, withDeleted });
        const left = await posts().findById(post.id, { relations, withDeleted: true });
        expect([texts(left?.notes), codes(left?.labels)]).toEqual([['x'], ['a']]);
      }
      await expectRefused(() => posts().insert({ title: 'T', labels: [A] }), NotFoundError, /soft-deleted/);
    });

    it('finds a child by the rest of its composite key, checks its version, and skips it if unchanged', async () => {
      const sections = [1, 2, 3].map((place) => ({ place, heading: 'H', labels: [A] }));
      const { id } = await posts().insert({ title: 'T', sections });
      const write = (...given: object[]) =>
        posts().update({ id, sections: given }, { relations: { sections: { labels: true } } });
      const after = await write(
        { place: 1, heading: 'H', labels: [B] },
        { place: 2, heading: 'two', version: 1, labels: [] },
        { place: 3, heading: 'three', version: 1 },
      );
      expect(after.sections!.map(({ heading, version, labels: own }) => [heading, version, codes(own)])).toEqual([
        ['H', 1, ['b']],
        ['two', 2, []],
        ['three', 2, ['a']],
      ]);
      await expectRefused(() => write({ place: 2, heading: 'stale', version: 1 }), OptimisticLockError, /Section/);
      await expectRefused(
        () => write({ place: 2, heading: 'blind' }),
        InvalidArgumentError,
        /Section.version is missing/,
      );
    });

    it('moves a child between two parents that the call holds', async () => {
      const ann = await writers().insert({
        name: 'Ann',
        pupils: [{ name: 'Bo', pupils: [{ name: 'Di' }] }, { name: 'Cy' }],
      });
      const [bo, cy] = ann.pupils!;
      cy.pupils!.push(bo.pupils!.pop()!);
      const after = await writers().update(ann, { relations: { pupils: { pupils: true } } });
      expect(after.pupils!.map(({ pupils }) => names(pupils))).toEqual([[], ['Di']]);
    });

    it('follows the cascade of the entity under cascade: true, except where the call says false', async () => {
      const saving = app.get(SavingPosts);
      const post = await saving.insert({ title: 'T', writer: { name: 'Ann' }, notes: [{ text: 'x' }], labels: [A] });
      post.writer!.name = 'Anne';
      post.labels![0].name = 'new';
      post.notes = [{ text: 'y' } as Note];
      expect(await saving.update(post)).toMatchObject({
        writer: { name: 'Anne' },
        labels: [{ name: 'new' }],
        notes: [{ text: 'y' }],
      });
      await saving.update({ id: post.id, notes: [], writer: { name: 'Bo' } }, { relations: { notes: false } });
      expect([await notes().count(), await writers().count()]).toEqual([1, 2]);
    });

    if (target.family !== 'sqlite') {
      it('replaces what others have committed since its transaction first read', async () => {
        const { id } = await posts().insert({ title: 'T' });
        const transactions = app.get(ArteryTransactions);
        const write = (label: object) => posts().update({ id, labels: [label] }, { relations: { labels: true } });
        await transactions.run(async () => {
          await posts().count();
          await transactions.run(() => write(A), { propagation: 'requiresNew' });
          await write(B);
        });
        expect((await dump(app)).post_label).toEqual([{ post_id: id, label_code: 'b' }]);
      });
    }

    it('runs two writes of one list one after the other', async () => {
      const { id } = await posts().insert({ title: 'T' });
      await Promise.all(
        [A, B, C].map((label) => posts().update({ id, labels: [label] }, { relations: { labels: true } })),
      );
      expect((await dump(app)).post_label).toHaveLength(1);
    });
  });

  describe('an upsert', () => {
    it('treats a new entity as an insert does, and needs cascade: true for a stored one', async () => {
      const { id } = await posts().insert({ title: 'T' });
      const given = [{ code: 'd', name: 'D', posts: [{ id }] }];
      expect((await labels().upsert(given))[0].posts).toMatchObject([{ id }]);
      await expectRefused(() => labels().upsert(given), InvalidArgumentError, /\{ relations: \{ posts: true \} \}/);

      const rows = [
        { id, title: 'U', notes: [{ text: 'x' }], writer: { name: 'Ann' } },
        { title: 'V', notes: [{ text: 'y' }] },
      ];
      const stored = await app.get(SavingPosts).upsert(rows);
      expect(stored).toMatchObject(rows);
      expect([await posts().count(), await notes().count()]).toEqual([2, 2]);
    });
  });

  describe('a list that is not written', () => {
    it('warns once, unless the resource says cascade: false', async () => {
      const [ann, post] = [await writers().insert({ name: 'Ann' }), await postWith()];
      const warn = jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
      await app.get(QuietWriters).update({ ...ann, favorites: [post] });
      expect(warn).not.toHaveBeenCalled();
      for (const name of ['A', 'B']) await writers().update({ ...ann, name, favorites: [post] });
      expect(warn.mock.calls).toEqual([
        [expect.stringMatching(/Writer.favorites.*\{ relations: \{ favorites: true \} \}/)],
      ]);
      expect((await dump(app)).favorite).toEqual([]);
    });

    it('passes as it was loaded, and is an error once it has changed', async () => {
      const [first, second] = [await postWith('x'), await postWith()];
      const { id } = await writers().insert({ name: 'Ann', favorites: [first] });
      const ann = (await writers().findById(id, { relations: { favorites: true } }))!;
      expect(await writers().update({ ...ann, name: 'Anne' })).toMatchObject({ name: 'Anne' });
      ann.favorites.push(second);
      for (const given of [ann, { ...ann }]) {
        await expectRefused(
          () => writers().update(given),
          InvalidArgumentError,
          /has changed.*\{ relations: \{ favorites: true/,
        );
      }
      expect((await writers().update(ann, { relations: { favorites: true } })).favorites).toHaveLength(2);
    });

    it('counts a change inside its rows, if its relation cascades', async () => {
      jest.spyOn(Logger.prototype, 'warn').mockImplementation(() => undefined);
      const { id } = await posts().insert({ title: 'T', sections: [{ place: 1, heading: 'H', labels: [A] }] });
      const read = async () => (await posts().findById(id, { relations: { sections: { labels: true } } }))!;
      const [same, edited, emptied] = [await read(), await read(), await read()];
      expect(await posts().update({ ...same, title: 'U' })).toMatchObject({ title: 'U' });
      edited.sections[0].heading = 'Other';
      emptied.sections[0].labels.pop();
      for (const post of [edited, emptied]) {
        await expectRefused(() => posts().update(post), InvalidArgumentError, /Post.sections has changed/);
      }
    });

    it('is an error if its relation cascades and it was not loaded', async () => {
      const { id } = await postWith('x');
      await expectRefused(
        () => posts().update({ id, notes: [{ text: 'y' }] }),
        InvalidArgumentError,
        /relations: \{ notes: true/,
      );
      await expectRefused(
        () => posts().updateWhere({ id }, { notes: [{ text: 'y' }] }),
        InvalidArgumentError,
        /do not cascade/,
      );
    });
  });

  describe('bad input', () => {
    it('refuses a child of another parent', async () => {
      const [mine, theirs] = [await postWith('x'), await postWith('y')];
      const [{ id: noteId }] = theirs.notes!;
      const shared = { text: 'z' };
      for (const write of [
        ...([true, 'add', 'remove'] as const).map(
          (mode) => () =>
            posts().update({ id: mine.id, title: 'X', notes: [{ id: noteId }] }, { relations: { notes: mode } }),
        ),
        () => app.get(SavingPosts).update({ id: mine.id, notes: theirs.notes }),
        () => posts().insert({ title: 'X', notes: theirs.notes }),
        () => posts().insert({ title: 'X', notes: [{ text: 'z', postId: theirs.id }] }),
        () => posts().insert({ title: 'X', notes: [{ text: 'z', post: { id: theirs.id } }] }),
        () => posts().insertMany([1, 2].map(() => ({ title: 'X', notes: [shared] }))),
      ]) {
        await expectRefused(write, InvalidArgumentError, /Post.notes holds a Note that belongs to another Post/);
      }
    });

    it('refuses a cycle', async () => {
      const [one, other] = [{ name: '1' }, { name: '2' }] as Writer[];
      [one.mentor, other.mentor] = [other, one];
      await expectRefused(() => writers().insert(one), InvalidArgumentError, /cycle, through Writer.mentor/);
      const self = { name: 'S', pupils: [] as object[] };
      self.pupils.push(self);
      await expectRefused(() => writers().insert(self), InvalidArgumentError, /cycle/);
      const { id } = await writers().insert({ name: 'Ann' });
      const own = () => writers().update({ id, pupils: [{ id }] }, { relations: { pupils: true } });
      await expectRefused(own, InvalidArgumentError, /Writer.pupils forms a cycle/);
    });

    it('refuses entities or options that are nested too deep', async () => {
      const chain = (depth: number) =>
        Array.from({ length: depth }).reduce<object>((mentor) => ({ name: 'N', mentor }), { name: 'N' });
      await expectRefused(() => writers().insert(chain(50_000)), InvalidArgumentError, /nested more than 100 deep/);
      const relations: Record<string, unknown> = {};
      relations.pupils = relations;
      await expectRefused(
        () => writers().update({ id: 1 }, { relations }),
        InvalidArgumentError,
        /nested more than 16/,
      );
      await writers().insert(chain(20));
      expect(await writers().count()).toBe(21);
    });

    it.each<[string, object, object, RegExp]>([
      ['an unknown relation', {}, { note: true }, /Post has no relation "note". It has .*notes/],
      ['a wrong mode', {}, { notes: 'set' }, /Post.notes takes true, false, 'add', 'remove' or/],
      ['a mode on a to-one', {}, { writer: 'add' }, /'add' is for a list/],
      ['a list that is none', { notes: { text: 'x' } }, { notes: true }, /takes an array of objects/],
      ['a bare key in a list', { labels: ['a'] }, { labels: true }, /takes an array of objects/],
      ['a typo in a child', { notes: [{ txet: 'x' }] }, { notes: true }, /Note has no property "txet"/],
      ['a row to remove with no key', { notes: [{ text: 'x' }] }, { notes: 'remove' }, /without its id/],
      ['a new to-one with no option', { writer: { name: 'N' } }, {}, /relations: \{ writer: true/],
      [
        'two versions of a row',
        { labels: ['1', '2'].map((name) => ({ ...A, name })) },
        { labels: true },
        /different values/,
      ],
    ])('refuses %s', async (_, changes, relations, message) => {
      const { id } = await postWith('old');
      await expectRefused(
        () => posts().update({ id, title: 'X', ...changes }, { relations }),
        InvalidArgumentError,
        message,
      );
    });

    it('refuses a new row where the relation declares no cascade, and a parent that is not there', async () => {
      await expectRefused(
        () => writers().insert({ name: 'N', favorites: [{ title: 'T' }] }),
        InvalidArgumentError,
        /cascade: \['insert'\]/,
      );
      await expectRefused(
        () => posts().update({ id: 9999, labels: [A] }, { relations: { labels: true } }),
        NotFoundError,
        /no Post/,
      );
    });
  });

  it('sends as many statements for 300 rows a table as for 6', async () => {
    const countsFor = async (size: number) => {
      const range = Array.from({ length: size }, (_, at) => at);
      const children = (name: string) => ({
        notes: range.map((at) => ({ text: `${name}${at}` })),
        sections: range.map((place) => ({ place, heading: name })),
        labels: range.map((at) => ({ code: `${name}${size}-${at}`, name })),
      });
      const many = range.map((at) => ({
        title: 'T',
        writer: { name: 'W' },
        notes: [{ text: 'x' }],
        labels: [A, { code: `m${size}-${at}`, name: 'M' }],
      }));
      let post!: Post;
      const inserts = await app.sqlOf(async () => [
        await posts().insertMany(many),
        (post = await posts().insert({ title: 'T', ...children('p') })),
      ]);
      const half = <Row>(rows: Row[] | undefined) => rows!.slice(size / 2);
      const added = children('q');
      const updates = await app.sqlOf(() =>
        app.get(SavingPosts).update({
          id: post.id,
          notes: [...half(post.notes).map((note) => ({ ...note, text: `${note.text}!` })), ...added.notes],
          sections: half(post.sections).map((section) => ({ ...section, heading: `${section.place}` })),
          labels: [...half(post.labels).map((label) => ({ ...label, name: label.code })), ...added.labels],
        }),
      );
      expect(await notes().count({ postId: post.id })).toBe(size * 1.5);
      return [inserts.length, updates.length];
    };
    expect(await countsFor(300)).toEqual(await countsFor(6));
  });
});
