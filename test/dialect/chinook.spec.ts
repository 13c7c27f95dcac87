import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { ArteryResource, Select, SelectOne, SelectPage, SelectStream, SelectValue } from 'nestjs-artery';
import type { Page, PageRequest } from 'nestjs-artery';
import { describeEachDatabase, startApp, type Target, type TestApp } from '../support/index.js';
import { collect, range } from '../support/collect.js';

const folder = process.env.CHINOOK_DIR;
const SCRIPTS = { postgres: 'postgres.sql', mysql: 'mysql.sql', mariadb: 'mysql.sql', sqlite: 'sqlite.sql' };

function chinookResource({ kind }: Target) {
  // PostgreSQL's script has album_id where the others have AlbumId.
  const named = (text: string): string =>
    text.replace(/\{(\w+)\}/g, (_, name: string) =>
      kind === 'postgres' ? name : name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase()),
    );
  // SQLite adds decimals as floats.
  const total = kind === 'sqlite' ? `printf('%.2f', sum({total}))` : 'sum({total})';

  @ArteryResource()
  class ChinookResource {
    @SelectValue(named('select count(*) from {track}'))
    trackCount!: () => Promise<number | null>;

    @SelectStream(named('select {track_id} as id, {name} as name, {unit_price} as price from {track} order by 1'))
    tracks!: () => AsyncIterable<{ id: number; name: string; price: string }>;

    @SelectPage(
      named(`select a.{artist_id} as id, b.{album_id} as "albums[].id"
        from {artist} a left join {album} b on b.{artist_id} = a.{artist_id}`),
      { key: 'id', sortable: ['id'] },
    )
    artists!: (request: PageRequest) => Promise<Page<{ id: number; albums: { id: number }[] }>>;

    @SelectOne(named(`select count(*) as invoices, ${total} as total from {invoice}`))
    sales!: () => Promise<{ invoices: number; total: string } | null>;

    @Select(
      named(`select {billing_country} as country, ${total} as total from {invoice} i
        group by {billing_country} order by sum(i.{total}) desc`),
    )
    salesByCountry!: () => Promise<{ country: string; total: string }[]>;

    @Select(named('select {milliseconds} as milliseconds from {track} where {album_id} = :albumId'))
    album!: (albumId: number) => Promise<{ milliseconds: number }[]>;

    @Select(
      named(`select a.{name} as name, count(*) as tracks from {artist} a
        join {album} b on b.{artist_id} = a.{artist_id} join {track} t on t.{album_id} = b.{album_id}
        group by a.{artist_id}, a.{name} order by 2 desc limit :count`),
    )
    topArtists!: (count: number) => Promise<{ name: string; tracks: number }[]>;
  }
  return ChinookResource;
}

describeEachDatabase('Chinook', (target) => {
  (folder ? describe : describe.skip)('from its own script', () => {
    const Resource = chinookResource(target);
    let app: TestApp;
    let chinook: InstanceType<typeof Resource>;

    beforeAll(async () => {
      const script = await readFile(join(folder!, SCRIPTS[target.kind]), 'utf8');
      app = await startApp({ target, setup: [script], resources: [Resource], artery: { verify: 'error' } });
      chinook = app.get(Resource);
    });
    afterAll(() => app?.close());

    it('counts 3,503 tracks, and streams each once', async () => {
      const tracks = await collect(chinook.tracks());

      expect(await chinook.trackCount()).toBe(3503);
      expect(tracks.map((track) => track.id)).toEqual(range(3503));
      expect(tracks[0]).toEqual({ id: 1, name: 'For Those About To Rock (We Salute You)', price: '0.99' });
      expect(tracks.filter((track) => track.name.includes('\\')).map((track) => track.id)).toEqual(
        target.family === 'mysql' ? [] : [3435, 3448, 3485, 3499],
      );
    });

    it('pages 275 artists, of which 71 have no album', async () => {
      const pages = await Promise.all([1, 2, 3].map((page) => chinook.artists({ page, size: 100, sort: 'id' })));
      const artists = pages.flatMap((page) => page.items);

      expect(pages.map((page) => page.total)).toEqual([275, 275, 275]);
      expect(artists.map((artist) => artist.id)).toEqual(range(275));
      expect(artists.filter((artist) => artist.albums.length === 0)).toHaveLength(71);
    });

    it('sums 412 invoices to 2328.60, the USA first', async () => {
      expect(await chinook.sales()).toEqual({ invoices: 412, total: '2328.60' });
      expect((await chinook.salesByCountry())[0]).toEqual({ country: 'USA', total: '523.06' });
    });

    it('gives album 1 ten tracks and 2,400,415 ms', async () => {
      const tracks = await chinook.album(1);

      expect(tracks).toHaveLength(10);
      expect(tracks.reduce((sum, track) => sum + track.milliseconds, 0)).toBe(2_400_415);
    });

    it('ranks Iron Maiden first, with 213 tracks', async () => {
      expect(await chinook.topArtists(1)).toEqual([{ name: 'Iron Maiden', tracks: 213 }]);
    });
  });
});
