import { ArteryTransactions } from '../../dist/esm/index.js';
import { PAGE } from '../data.mjs';
import { AlbumResource, LineResource, startApp, TrackResource } from './artery-app.mjs';

export async function start(url, { root } = {}) {
  const { app, injected } = await startApp(url, [TrackResource, AlbumResource, LineResource], root);
  const [tracks, albums, lines] = injected;
  // From its first use on, AsyncLocalStorage slows every promise on Node 20, as it would in a real app.
  await app.get(ArteryTransactions).run(() => tracks.byId(1));

  return {
    trackById: (id) => tracks.byId(id),
    tracksBetween: (first, last) => tracks.between({ first, last }),
    insertLines: async (rows) => (await lines.insertMany(rows)).map((line) => line.invoiceLineId),
    async pageOfGenre(genreId) {
      const { items, total } = await tracks.ofGenre(genreId, PAGE);
      return { items, total };
    },
    albumsWithTracks: (first, last) => albums.withTracks({ first, last }),
    close: () => app.close(),
  };
}
