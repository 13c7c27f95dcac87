// Testing over HTTP: withRollback reaches the listening server, and captureSql shows what a request ran.
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { ArteryVerifier } from 'nestjs-artery';
import { captureSql, withRollback } from 'nestjs-artery/testing';
import { startStore, type Store } from './start-store.js';

let store: Store;
const get = async (path: string) => (await store.http.get(path).expect(200)).body;
const ids = (rows: { id: number }[]) => rows.map((row) => row.id);

beforeAll(async () => {
  store = await startStore();
});
afterAll(() => store.close());

describe('the app', () => {
  it('has every statement checked against the database', async () => {
    const { problems, skipped } = await store.app.get(ArteryVerifier).verify();

    expect(problems).toEqual([]);
    expect(skipped).toHaveLength(0);
  });

  it('serves Swagger UI', async () => {
    await store.http.get('/docs').expect(200, /swagger-ui/);
    expect(Object.keys((await get('/docs-json')).paths)).toContain('/albums/{id}');
  });

  it('documents the parameters and the items of a paged route', async () => {
    const { parameters, responses } = (await get('/docs-json')).paths['/tracks'].get;

    expect(parameters.map(({ name }: { name: string }) => name)).toEqual(
      expect.arrayContaining(['text', 'genreId', 'page', 'size', 'sort', 'count']),
    );
    expect(responses[200].content['application/json'].schema.properties.items.items.$ref).toMatch(/\/Track$/);
  });

  it.each([
    '/albums/abc',
    '/albums/99999999999',
    '/tracks?genreId=rock',
    '/tracks?text=%00',
    '/tracks?size=0',
    '/tracks?sort=bytes',
    '/reports/sales?from=2024-02-30',
  ])('answers 400 to %s', (path) => store.http.get(path).expect(400));
});

describe('a wrong page request', () => {
  it('is told what it may ask for', async () => {
    const { body } = await store.http.get('/tracks?sort=bytes').expect(400);

    expect(body.message).toBe('Cannot sort by "bytes". Sort by: id, name, milliseconds, unitPrice.');
  });
});

describe('albums', () => {
  it('come with their artist, tracks and running time', async () => {
    expect(await get('/albums/3')).toEqual({
      id: 3,
      title: 'After You',
      artist: { id: 2, name: 'Deadlock Quartet' },
      milliseconds: 778_000,
      tracks: [
        { id: 6, name: 'Waiting for the Lock', milliseconds: 412_000, unitPrice: '1.49' },
        { id: 7, name: 'No, After You', milliseconds: 366_000, unitPrice: '1.49' },
      ],
    });
  });

  it('are 404 when missing', () => store.http.get('/albums/999').expect(404));
});

describe('artists', () => {
  it('are listed with their albums by two statements, not one an artist', () =>
    withRollback(store.app, async () => {
      await store.http.post('/artists').send({ name: 'Newcomer' }).expect(201);

      const statements = await captureSql(store.app, async () => {
        const { items, total } = await get('/artists');
        expect(items.map((artist: any) => ids(artist.albums))).toEqual([[1, 2], [3], [4], [], []]);
        expect(total).toBe(5);
      });

      expect(statements.map(({ statement }) => statement)).toEqual([
        'ArtistResource.findPage',
        'ArtistResource.findPage',
      ]);
    }));

  it('are paged and sorted as artists, not as joined rows', async () => {
    const page = await get('/artists?size=2&sort=-name');

    expect(page).toMatchObject({ total: 4, pageCount: 2, hasNext: true });
    expect(page.items).toMatchObject([
      { name: 'Unsigned Integer', albums: [] },
      { name: 'The Slow Queries', albums: [{ id: 1 }, { id: 2 }] },
    ]);
  });

  it('are created, renamed and deleted', () =>
    withRollback(store.app, async () => {
      const { id } = (await store.http.post('/artists').send({ name: 'Draft' }).expect(201)).body;
      await store.http.put(`/artists/${id}`).send({ name: "O'Final" }).expect(200);
      expect(await get(`/artists/${id}`)).toEqual({ id, name: "O'Final" });

      await store.http.delete(`/artists/${id}`).expect(204);
      await store.http.get(`/artists/${id}`).expect(404);
      await store.http.put(`/artists/${id}`).send({ name: 'Gone' }).expect(404);
    }));

  it('need a name', () => store.http.post('/artists').send({ name: '' }).expect(400));

  it('cannot be deleted while they have albums, and the answer shows no SQL', async () => {
    const { text } = await store.http.delete('/artists/1').expect(409);

    expect(text).not.toMatch(/delete from/i);
  });
});

describe('tracks', () => {
  it.each([
    ['', [1, 2, 3, 4, 5, 6, 7, 8, 9]],
    ['text=cold', [1, 4]],
    ['text=cold&albumId=2', [4]],
    ['text=%25', [3]],
    ['genreId=1&sort=-milliseconds&size=2&page=2', [1, 5]],
  ])('are searched by ?%s', async (query, expected) => {
    expect(ids((await get(`/tracks?${query}`)).items)).toEqual(expected);
  });

  it('are exported one to a line', async () => {
    const response = await fetch(`${await store.app.getUrl()}/tracks/export?genreId=2`);
    const lines = (await response.text()).trimEnd().split('\n');

    expect(response.headers.get('content-type')).toContain('application/x-ndjson');
    expect(ids(lines.map((line) => JSON.parse(line)))).toEqual([6, 7]);
  });
});

describe('playlists', () => {
  it('are created, filled, thinned and deleted', () =>
    withRollback(store.app, async () => {
      const { id } = (await store.http.post('/playlists').send({ name: 'Mine' }).expect(201)).body;
      await store.http
        .post(`/playlists/${id}/tracks`)
        .send({ trackIds: [2, 5, 8] })
        .expect(201, { added: 3 });
      await store.http
        .post(`/playlists/${id}/tracks`)
        .send({ trackIds: [1, 999] })
        .expect(409);
      await store.http.delete(`/playlists/${id}/tracks/5`).expect(204);
      expect(ids((await get(`/playlists/${id}`)).tracks)).toEqual([2, 8]);

      await store.http.delete(`/playlists/${id}`).expect(204);
      expect(ids((await get('/playlists')).items)).toEqual([1]);
    }));
});

describe('the sales report', () => {
  it('groups by country', async () => {
    expect(await get('/reports/sales')).toEqual({
      invoices: 3,
      total: '7.54',
      countries: [
        { country: 'Portugal', invoices: 2, tracksSold: 4, total: '4.56' },
        { country: 'Japan', invoices: 1, tracksSold: 2, total: '2.98' },
      ],
    });
  });

  it('counts the whole of its last day', async () => {
    expect(await get('/reports/sales?from=2024-02-01&to=2024-02-29')).toMatchObject({ invoices: 1, total: '2.98' });
  });
});

describe('checkout', () => {
  const checkout = (customerId: number, trackIds: number[]) =>
    store.http.post('/checkout').send({ customerId, items: trackIds.map((trackId) => ({ trackId, quantity: 2 })) });

  it('stores an invoice with its lines, at the catalogue prices', () =>
    withRollback(store.app, async () => {
      const { body } = await checkout(2, [1, 6]).expect(201);

      expect(body).toMatchObject({
        customerId: 2,
        billingCountry: 'Japan',
        total: '4.96',
        lines: [
          { trackId: 1, unitPrice: '0.99', quantity: 2 },
          { trackId: 6, unitPrice: '1.49', quantity: 2 },
        ],
      });
      expect(await get(`/invoices/${body.id}`)).toEqual(body);
    }));

  it('stores nothing when its last line fails', async () => {
    const before = await get('/reports/sales');

    await checkout(1, [1, 999]).expect(404, /no track 999/);

    expect(await get('/reports/sales')).toEqual(before);
  });

  it('refuses an unknown customer and an empty order', async () => {
    await checkout(999, [1]).expect(404, /no customer 999/);
    await checkout(1, []).expect(400);
  });
});
