import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { ArteryTransactions, InvalidArgumentError } from 'nestjs-artery';
import { collect } from '../../support/collect.js';
import { describeEachDatabase } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';
import { Album, Artist, Biography, Genre, ids, MUSIC, storeMusic, Tag, Track } from './music.entities.js';

describeEachDatabase('the option relations', (target) => {
  let app: CrudApp;
  beforeAll(async () => storeMusic((app = await startCrud(target, MUSIC))));
  afterAll(() => app.close());

  it('loads to-ones and lists as entities, in the order of the child and then of its key', async () => {
    const relations = { artist: true, tracks: { genre: true }, tags: true } as const;
    const album = (await app.crud(Album).findById(1, { relations }))!;
    expect(album.artist).toBeInstanceOf(Artist);
    expect(album.artist).toEqual({ id: 1, name: 'Zoe', deleted: null, mentor: null });
    expect(album.tracks.map(({ id, genre }) => [id, genre && genre.name])).toEqual([
      [2, 'Rock'],
      [1, 'Jazz'],
      [3, null],
    ]);
    expect(album.tracks[0]).toBeInstanceOf(Track);
    expect(ids(album.tags)).toEqual([1, 2]);
  });

  it('loads each kind from its other side, and a relation of a table to itself', async () => {
    const relations = { albums: true, biography: true, mentor: true, pupils: { mentor: true } } as const;
    const [zoe, abe] = await app.crud(Artist).find({}, { relations });
    expect([ids(zoe.albums), zoe.biography?.id, zoe.mentor, ids(zoe.pupils)]).toEqual([[1, 5], 7, null, [2]]);
    expect([ids(abe.albums), abe.biography, abe.mentor?.name, abe.pupils]).toEqual([[2], null, 'Zoe', []]);
    expect(zoe.pupils[0].mentor?.name).toBe('Zoe');
    expect((await app.crud(Biography).findById(7, { relations: { artist: true } }))?.artist.name).toBe('Zoe');
    expect(ids((await app.crud(Tag).findOne({ name: 'live' }, { relations: { albums: true } }))?.albums)).toEqual([
      1, 2,
    ]);
    expect(ids((await app.crud(Genre).findById('jazz', { relations: { tracks: true } }))?.tracks)).toEqual([1, 6]);
  });

  it('hides soft-deleted rows at every level and keeps their parents, unless withDeleted is set', async () => {
    const relations = { artist: true, tracks: true, tags: true } as const;
    const outline = async (withDeleted: boolean) =>
      (await app.crud(Album).find({}, { relations, withDeleted }))
        .slice(1, 3)
        .map(({ artist, tracks, tags }) => [artist && artist.id, ids(tracks), ids(tags)]);
    expect(await outline(false)).toEqual([
      [2, [], [1]],
      [null, [5], []],
    ]);
    expect(await outline(true)).toEqual([
      [2, [4], [1]],
      [3, [5], [3]],
    ]);
  });

  it('sends one statement a relation, and none where no parent has a key', async () => {
    const relations = { artist: true, tracks: { genre: true }, tags: true };
    expect(await app.sqlOf(() => app.crud(Album).find({}, { relations }))).toHaveLength(5);
    expect(await app.sqlOf(() => app.crud(Album).findById(4, { relations }))).toHaveLength(3);
    expect(await app.sqlOf(() => app.crud(Album).findById(9, { relations }))).toHaveLength(1);
  });

  it('counts parents in pages and scrolls', async () => {
    const albums = app.crud(Album);
    const page = await albums.findPage({}, { size: 2 }, { relations: { tracks: true, tags: true } });
    expect([page.total, page.items.map(({ tracks }) => ids(tracks))]).toEqual([5, [[2, 1, 3], []]]);
    const first = await albums.scroll({}, { size: 2 }, { relations: { tracks: true } });
    const second = await albums.scroll({}, { size: 2, after: first.next! }, { relations: { tracks: true } });
    expect(second.items.map(({ tracks }) => ids(tracks))).toEqual([[5], []]);
  });

  it('streams what find gives, in the transaction that the stream began in', async () => {
    const albums = app.crud(Album);
    const options = { relations: { artist: true, tracks: { genre: true } } };
    expect(await collect(albums.stream({}, options))).toEqual(await albums.find({}, options));
    const undone = app.get(ArteryTransactions).run(async () => {
      await app.crud(Track).insert({ id: 9, name: 'new', place: 1, album: { id: 4 } });
      expect(ids((await collect(albums.stream({ id: 4 }, options)))[0].tracks)).toEqual([9]);
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
  });

  it('keeps the foreign key of a hidden to-one when its parent is written back', async () => {
    const track = (await app.crud(Track).findById(3, { relations: { genre: true } }))!;
    const album = (await app.crud(Album).findById(3, { relations: { artist: true } }))!;
    expect([track.genre, album.artist]).toEqual([null, null]);
    expect((await app.crud(Track).update(track)).genre).toEqual({ code: 'ska' });
    expect((await app.crud(Album).update(album)).artistId).toBe(3);
  });

  it('leaves out a relation that is false or undefined', async () => {
    expect(await app.crud(Album).findById(1, { relations: { artist: false, tracks: undefined } })).toEqual({
      id: 1,
      title: 'One',
      artistId: 1,
    });
  });

  it('refuses what is no relation, and a nesting past the limit, before it sends anything', async () => {
    const circle: Record<string, unknown> = {};
    circle.mentor = circle;
    let wide: unknown = true;
    for (let depth = 0; depth < 10; depth++) wide = { mentor: wide, pupils: wide };
    const cases: [unknown, RegExp][] = [
      [{ album: true }, /Artist has no relation "album"\. It has .*albums/],
      [{ albums: { title: true } }, /Album has no relation "title"/],
      [{ 'albums.tracks': true }, /nested objects/],
      [['albums'], /must be an object such as \{ \w+: true \}/],
      [null, /must be an object/],
      [{ albums: 'true' }, /Artist\.albums takes true, false or an object/],
      [circle, /more than 16 deep/],
      [wide, /more than 200 relations/],
    ];
    const sent = await app.sqlOf(async () => {
      for (const [relations, message] of cases) {
        const call = app.crud(Artist).find({}, { relations: relations as never });
        await expect(call).rejects.toThrow(InvalidArgumentError);
        await expect(call).rejects.toThrow(message);
      }
    });
    expect(sent).toEqual([]);
  });
});
