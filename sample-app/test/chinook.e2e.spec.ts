import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { startStore, type Store } from './start-store.js';

const folder = process.env.CHINOOK_DIR;

(folder ? describe : describe.skip)('the store on the Chinook data', () => {
  let store: Store;
  const get = async (path: string) => (await store.http.get(path).expect(200)).body;

  beforeAll(async () => {
    store = await startStore([await readFile(join(folder!, 'postgres.sql'), 'utf8')]);
  });
  afterAll(() => store.close());

  it('has 3,503 tracks, and exports them all', async () => {
    const exported = await (await fetch(`${await store.app.getUrl()}/tracks/export`)).text();
    const ids = exported
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).id);

    expect((await get('/tracks')).total).toBe(3503);
    expect(ids).toEqual(Array.from({ length: 3503 }, (_, index) => index + 1));
  });

  it('pages 275 artists, of which 71 have no album', async () => {
    const pages = await Promise.all([1, 2, 3].map((page) => get(`/artists?size=100&page=${page}`)));
    const artists = pages.flatMap((page) => page.items);

    expect(pages.map((page) => page.total)).toEqual([275, 275, 275]);
    expect(new Set(artists.map((artist) => artist.id)).size).toBe(275);
    expect(artists.filter((artist) => artist.albums.length === 0)).toHaveLength(71);
  });

  it('reports 412 invoices that total 2328.60, the USA first', async () => {
    const report = await get('/reports/sales');

    expect(report).toMatchObject({ invoices: 412, total: '2328.60' });
    expect(report.countries[0]).toMatchObject({ country: 'USA', total: '523.06' });
  });

  it('gives album 1 ten tracks and 2,400,415 ms', async () => {
    const album = await get('/albums/1');

    expect(album.tracks).toHaveLength(10);
    expect(album.milliseconds).toBe(2_400_415);
  });

  it('ranks Iron Maiden first, with 213 tracks', async () => {
    expect((await get('/reports/top-artists'))[0]).toMatchObject({ name: 'Iron Maiden', tracks: 213 });
  });
});
