import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { ArteryTransactions, InvalidArgumentError, type Where } from 'nestjs-artery';
import { Equal, ILike, In, IsNull, LessThan, Like, MoreThan, Not, Raw } from 'typeorm';
import { collect } from '../../support/collect.js';
import { describeEachDatabase } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';
import { Album, Artist, ids, MUSIC, storeMusic, Tag, Track } from './music.entities.js';

describeEachDatabase('reads through relations', (target) => {
  let app: CrudApp;
  beforeAll(async () => storeMusic((app = await startCrud(target, MUSIC))));
  afterAll(() => app.close());

  const undone = (work: () => Promise<void>) =>
    expect(app.get(ArteryTransactions).run(() => work().then(() => Promise.reject(new Error('undo'))))).rejects.toThrow(
      /^undo$/,
    );

  describe('where', () => {
    it.each<[string, Where<Album>, number[]]>([
      ['a to-one', { artist: { name: 'Zoe' } }, [1, 5]],
      ['a list', { tracks: { name: ILike('A') } }, [1]],
      ['one child for all conditions', { tracks: { name: 'a', place: 2 } }, []],
      ['branches of a list', { tracks: [{ name: 'a' }, { name: 'f' }] }, [1, 5]],
      ['a junction table', { tags: { name: In(['live', 'mono']) } }, [1, 2]],
      ['several levels', { tracks: { genre: { name: 'Jazz' } }, artist: { biography: { text: 'Born' } } }, [1, 5]],
      ['a relation of a table to itself', { artist: { mentor: { name: 'Zoe' } } }, [2]],
      ['a circle', { tags: { albums: { title: 'Two' } } }, [1, 2]],
      ['a key in one branch and a column in another', { artist: [{ id: 3 }, { name: 'Abe' }] }, [2, 3]],
      ['Raw', { artist: { name: Raw((name) => `${name} = :name`, { name: 'Abe' }) }, title: 'Two' }, [2]],
      ['an entity in a list', { tags: Object.assign(new Tag(), { id: 2, name: 'other' }) as never }, [1]],
      ['the length of a list', { tracks: MoreThan(1) }, [1]],
      ['an empty list', { tracks: Equal(0) as never }, [2, 4]],
      ['the length of a many-to-many', { tags: LessThan(1) }, [3, 4, 5]],
      ['no soft-deleted to-one', { artist: { name: 'Max' } }, []],
      ['no soft-deleted child', [{ tracks: { name: 'd' } }, { tags: { id: 3 } }], []],
      ['a foreign key, whatever its row', { artist: { id: 3 } }, [3]],
      ['NULL in a missing to-one', { artist: { name: IsNull() } }, [3, 4]],
      ['no NULL in a missing child', { tracks: { name: IsNull() } }, []],
      ['a negation', { artist: { name: Not('Zoe') } }, [2]],
    ])('follows %s', async (_, where, expected) => {
      expect(ids(await app.crud(Album).find(where))).toEqual(expected);
      expect(await app.crud(Album).count(where)).toBe(expected.length);
    });

    it('tests whether an inverse one-to-one exists', async () => {
      expect(ids(await app.crud(Artist).find({ biography: null }))).toEqual([2]);
      expect(ids(await app.crud(Artist).find({ biography: Not(IsNull()) }))).toEqual([1]);
    });

    it('does not trim the loaded list, and counts parents', async () => {
      const page = await app
        .crud(Album)
        .findPage({ tracks: { name: Like('%') } }, { size: 1 }, { relations: { tracks: true } });
      expect([page.total, ids(page.items[0].tracks)]).toEqual([3, [2, 1, 3]]);
      const [album] = await app.crud(Album).find({ tracks: { name: 'a' } }, { relations: { tracks: true } });
      expect(album.tracks).toHaveLength(3);
    });

    it('sees soft-deleted related rows under withDeleted', async () => {
      expect(ids(await app.crud(Album).find({ artist: { name: 'Max' } }, { withDeleted: true }))).toEqual([3]);
      expect(await app.crud(Album).exists({ tracks: { name: 'd' } }, { withDeleted: true })).toBe(true);
    });

    it('chooses the rows of a write, also by other rows of the same table', () =>
      undone(async () => {
        expect(await app.crud(Album).updateWhere({ artist: { name: 'Zoe' } }, { title: 'Z' })).toBe(2);
        expect(await app.crud(Artist).updateWhere({ mentor: { name: 'Zoe' } }, { name: 'Pupil' })).toBe(1);
        expect(await app.crud(Track).deleteWhere({ album: { tracks: { name: 'b' } } }, { hard: true })).toBe(3);
        expect(ids(await app.crud(Album).find({ title: 'Z' }))).toEqual([1, 5]);
        expect(ids(await app.crud(Track).find())).toEqual([5, 6]);
      }));

    const circle: Record<string, unknown> = {};
    circle.mentor = circle;
    it.each<[string, unknown, RegExp]>([
      ['a hidden column', { artist: { secret: Like('s%') } }, /Artist\.secret has select: false/],
      ['an unknown property', { tracks: { nme: 'a' } }, /Album\.tracks has no property "nme"/],
      ['undefined', { tracks: { name: undefined } }, /Album\.tracks\.name is undefined/],
      ['an empty condition', { tracks: {} }, /is empty/],
      ['null for a list', { tracks: null }, /Album\.tracks is a list/],
      ['In for a list', { tags: In([1]) }, /Album\.tags is a list/],
      ['a circle', { artist: circle }, /more than 16 deep/],
    ])('refuses %s', async (_, where, message) => {
      const call = app.crud(Album).find(where as never);
      await expect(call).rejects.toThrow(InvalidArgumentError);
      await expect(call).rejects.toThrow(message);
    });
  });

  describe('sort', () => {
    // The artist of album 3 is soft-deleted, and album 4 has none.
    const withNulls = (values: number[], nulls: number[]) =>
      target.kind === 'postgres' ? [...values, ...nulls] : [...nulls, ...values];

    it('follows to-one relations, and takes a hidden row for NULL', async () => {
      const albums = app.crud(Album);
      expect(ids(await albums.find({}, { sort: 'artist.name' }))).toEqual(withNulls([2, 1, 5], [3, 4]));
      expect(ids(await albums.find({}, { sort: 'artist.name', withDeleted: true }))).toEqual(
        withNulls([2, 3, 1, 5], [4]),
      );
      const sort = 'album.artist.biography.text,-album.title,name';
      expect(ids(await collect(app.crud(Track).stream({ name: Not('e') }, { sort })))).toEqual([1, 2, 3, 6]);
    });

    it('sorts by a foreign key with no join', async () => {
      const read = () => app.crud(Album).find({ id: Not(4) }, { sort: '-artist.id' });
      expect(ids(await read())).toEqual([3, 2, 1, 5]);
      expect((await app.sqlOf(read))[0]).not.toContain('join');
    });

    it('locks rows in the order of a related column', () =>
      undone(async () => {
        const albums = await app.crud(Album).find({ id: In([1, 2]) }, { sort: 'artist.name', lock: 'update' });
        expect(ids(albums)).toEqual([2, 1]);
      }));

    it('pages and scrolls by a path that sortable names', async () => {
      const albums = app.crud(Album);
      const options = { sortable: ['title', 'artist.name'] } as const;
      const expected = await albums.find({}, { sort: '-artist.name,title' });
      const page = await albums.findPage({}, { sort: '-artist.name,title', size: 2, page: 2 }, options);
      expect([page.total, page.items]).toEqual([5, expected.slice(2, 4)]);
      const scrolled: Album[] = [];
      for (let after: string | undefined | null; after !== null;) {
        const step = await albums.scroll({}, { sort: '-artist.name,title', size: 1, after }, options);
        scrolled.push(...step.items);
        after = step.next;
      }
      expect(scrolled).toEqual(expected);
    });

    it('refuses a path that sortable does not name, a list, and a hidden column', async () => {
      const albums = app.crud(Album);
      await expect(albums.findPage({}, { sort: 'artist.name' })).rejects.toThrow(/Cannot sort by "artist.name"/);
      await expect(albums.scroll({}, { sort: 'artist.name' }, { sortable: ['title'] })).rejects.toThrow(/Cannot sort/);
      await expect(albums.find({}, { sort: 'tracks.name' })).rejects.toThrow(/Cannot sort by "tracks.name"/);
      await expect(albums.find({}, { sort: 'artist.secret' })).rejects.toThrow(/Cannot sort by "artist.secret"/);
    });
  });
});
