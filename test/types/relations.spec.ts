import { beforeAll, expect, it } from '@jest/globals';
import { compile } from './compile.js';

const ENTITIES = `
import { CrudResource, type EntityId, type FindOptions, type Loaded, type Relations, type ScopeOptions, type Where } from '../../src/index.js';
import { mockResource } from '../../src/testing/index.js';
class Genre { id!: number; name!: string }
class Song { id!: number; genre?: Genre | null; album?: Album; writers?: Promise<Artist[]> }
class Artist { id!: number; name!: string; albums?: Album[] }
class Album { id!: number; artist?: Artist; songs?: Song[]; private secret = 1; label() { return this.secret; } }
declare const albums: CrudResource<Album>;
`;

const VALID = [
  '(await albums.findById(1, { relations: { artist: true } }))!.artist.name.length',
  '(await albums.findOne({}, { relations: { songs: { album: true } } }))!.songs.map((song) => song.album.id)',
  'for (const song of (await albums.find({}, { relations: { songs: { album: true } } }))[0].songs) song.album.label()',
  '(await albums.findPage({}, {}, { relations: { songs: true } })).items[0].songs.length',
  '(await albums.scroll(undefined, undefined, { relations: { songs: true } })).items[0].songs.length',
  'for await (const album of albums.stream({}, { relations: { artist: { albums: true } } })) album.artist.albums.length',
  '(await (await albums.find({}, { relations: { songs: { writers: { albums: true } } } }))[0].songs[0].writers)[0].albums.length',
  'const plain: Album[] = await albums.find({}, { relations: { artist: true }, sort: "id", limit: 1 })',
  'const named: Loaded<Album, { artist: true }>[] = await albums.find({}, { relations: { artist: true, songs: true } })',
  'await albums.update((await albums.findById(1, { relations: { songs: { genre: true } } }))!)',
  'const load = (relations?: Relations<Album>): Promise<Album[]> => albums.find({}, { relations })',
  'const options: FindOptions = { limit: 1 }; await albums.find({}, options)',
  'const read: Awaited<ReturnType<CrudResource<Album>["find"]>> = [new Album()]',
  `class Old extends CrudResource<Album> {
    override findById(id: EntityId, options?: ScopeOptions): Promise<Album | null> { return super.findById(id, options); }
    override async find(where?: Where<Album>, options?: FindOptions): Promise<Album[]> { return super.find(where, options); }
    override findPage(where?: Where<Album>, request?: PageRequest): Promise<Page<Album>> { return super.findPage(where, request); }
  }
  mockResource(Old, { findOne: async () => new Album(), scroll: async () => ({ items: [new Album()], next: null }) })`,
  `class Base<E extends object> extends CrudResource<E> {
    override findOne(where: Where<E>, options?: ScopeOptions): Promise<E | null> { return super.findOne(where, options); }
    override stream(where?: Where<E>, options?: FindOptions): AsyncIterable<E> { return super.stream(where, options); }
    all(relations: Relations<E>): Promise<E[]> { return this.find({}, { relations }); }
  }`,
  'class R { @Select("select * from album", { as: Album, relations: { songs: { genre: true } } }) m!: () => Promise<Album[]> }',
];

const WRONG: [string, RegExp][] = [
  ['(await albums.findById(1))!.artist.name', /possibly 'undefined'/],
  ['(await albums.findById(1, { relations: { artist: true } }))!.songs.length', /possibly 'undefined'/],
  ['(await albums.find({}, { relations: { songs: true } }))[0].songs[0].album.id', /possibly 'undefined'/],
  ['(await albums.find({}, { relations: { songs: { genre: true } } }))[0].songs[0].genre.id', /possibly 'null'/],
  ['(await albums.find({}, { relations: { artist: Math.random() > 1 } }))[0].artist.id', /possibly 'undefined'/],
  ['await albums.find({}, { relations: { artist: true, song: true } })', /song/],
  ['await albums.find({}, { relations: { songs: { genre: true, genres: true } } })', /genres/],
  ['await albums.find({}, { relations: { artist: true }, take: 1 })', /take/],
];

let errors: Map<string, string[]>;
beforeAll(() => {
  const bodies = [...VALID, ...WRONG.map(([body]) => body)];
  const results = compile(bodies.map((body) => `${ENTITIES} async function use() { ${body}; }`));
  errors = new Map(bodies.map((body, index) => [body, results[index]]));
}, 120_000);

it.each(VALID)('the compiler takes %s', (body) => expect(errors.get(body)).toEqual([]));

it.each(WRONG)('the compiler refuses %s', (body, message) => expect(errors.get(body)!.join()).toMatch(message));
