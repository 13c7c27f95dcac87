import { afterAll, beforeAll, expect, it } from '@jest/globals';
import {
  ArteryResource,
  ArteryVerifier,
  MappingError,
  type Page,
  type PageRequest,
  type Scroll,
  type ScrollRequest,
  Select,
  SelectOne,
  SelectPage,
  SelectScroll,
  SelectStream,
  SelectValue,
} from 'nestjs-artery';
import { collect } from '../../support/collect.js';
import { describeEachDatabase } from '../../support/index.js';
import { type CrudApp, startCrud } from '../start-crud.js';
import { Album, ids, MUSIC, storeMusic, Track } from './music.entities.js';

const relations = { artist: true, tracks: { genre: true } };
const WITH_TAGS = `select a.*, t.id as "tags[].id", t.name as "tags[].name" from album a
  left join album_tag l on l.album_id = a.id left join tag t on t.id = l.tag_id order by a.id, t.id`;

@ArteryResource({ entity: Album })
class Albums {
  @Select('select * from album order by id', { relations }) all!: () => Promise<Album[]>;
  @SelectOne('select * from album where id = :id', { relations }) one!: (id: number) => Promise<Album | null>;
  @SelectPage('select * from album', { relations }) page!: (request: PageRequest) => Promise<Page<Album>>;
  @SelectScroll('select * from album', { relations }) scroll!: (request: ScrollRequest) => Promise<Scroll<Album>>;
  @SelectStream('select * from album order by id', { relations }) stream!: () => AsyncIterable<Album>;
  @Select('select id, title from album order by id', { relations }) withoutForeignKey!: () => Promise<Album[]>;
  @Select('select genre_code from track where id < 4 order by id', { as: Track, relations: { genre: true } })
  withoutPrimaryKey!: () => Promise<Track[]>;
  @Select('select a.* from album a join track t on t.album_id = a.id where a.id = 1', { relations })
  repeated!: () => Promise<Album[]>;
  @Select(WITH_TAGS, { relations }) nested!: () => Promise<Album[]>;
  @SelectStream(WITH_TAGS, { relations }) nestedStream!: () => AsyncIterable<Album>;

  @Select('select title from album', { relations }) keyless!: () => Promise<Album[]>;
  @Select(WITH_TAGS, { relations: { tags: true } }) twice!: () => Promise<Album[]>;
}

describeEachDatabase('relations on a declared statement', (target) => {
  let app: CrudApp;
  let albums: Albums;
  let expected: Album[];
  beforeAll(async () => {
    await storeMusic((app = await startCrud(target, MUSIC, { resources: [Albums], artery: { verify: 'off' } })));
    albums = app.get(Albums);
    expected = await app.crud(Album).find({}, { relations });
  });
  afterAll(() => app.close());

  it('load in each kind of read', async () => {
    expect(ids(expected[0].tracks)).toEqual([2, 1, 3]);
    expect(await albums.all()).toEqual(expected);
    expect([await albums.one(1), await albums.one(9)]).toEqual([expected[0], null]);
    expect(await albums.page({ size: 2, page: 2 })).toMatchObject({ total: 5, items: expected.slice(2, 4) });
    expect((await albums.scroll({ size: 2 })).items).toEqual(expected.slice(0, 2));
    expect(await collect(albums.stream())).toEqual(expected);
  });

  it('need only the primary key, or only the foreign key', async () => {
    expect(await albums.withoutForeignKey()).toEqual(expected.map((album) => ({ ...album, artistId: undefined })));
    expect((await albums.withoutPrimaryKey()).map(({ genre }) => genre && genre.name)).toEqual(['Jazz', 'Rock', null]);
  });

  it('give a parent that repeats a list of its own each time', async () => {
    const [first, second] = await albums.repeated();
    expect([first, second]).toEqual([expected[0], expected[0]]);
    expect(first.tracks).not.toBe(second.tracks);
  });

  it('load beside a list that the statement nests itself', async () => {
    const nested = await albums.nested();
    expect(nested.map((album) => ({ ...album, tags: undefined }))).toEqual(expected);
    expect(ids(nested[0].tags)).toEqual([1, 2]);
    expect(await collect(albums.nestedStream())).toEqual(nested);
  });

  it('refuse rows that have no key or already fill the relation, in the start-up check too', async () => {
    await expect(albums.keyless()).rejects.toThrow(MappingError);
    await expect(albums.twice()).rejects.toThrow(MappingError);
    const { problems } = await app.get(ArteryVerifier).verify();
    expect(problems).toMatchObject([
      { statement: 'Albums.keyless', message: expect.stringMatching(/does not select artist_id/) },
      { statement: 'Albums.twice', message: expect.stringMatching(/fills Album\.tags itself/) },
    ]);
  });

  if (target.kind !== 'sqlite') return;

  it.each<[string, (sql: string) => unknown, RegExp]>([
    ['an unknown relation', (sql) => Select(sql, { relations: { artists: true } }), /Album has no relation "artists"/],
    ['plain rows', (sql) => Select(sql, { as: Object, relations }), /relations needs rows that are entities/],
    ['a value', (sql) => SelectValue(sql, { relations }), /"relations" is no option of @SelectValue/],
  ])('stop start-up for %s', async (_, decorator, message) => {
    @ArteryResource({ entity: Album })
    class Wrong {}
    (decorator('select * from album') as PropertyDecorator)(Wrong.prototype, 'read');
    await expect(startCrud(target, MUSIC, { resources: [Wrong] })).rejects.toThrow(message);
  });
});
