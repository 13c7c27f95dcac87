import { ArteryTransactions } from '../../dist/esm/index.js';
import { PAGE } from '../data.mjs';
import { AlbumResource, LineResource, SalesResource, startApp, TrackResource } from './artery-app.mjs';

export async function start(url, { root } = {}) {
  // A run makes only the tables that its works need.
  const options = { verify: 'off', ...root };
  const { app, injected } = await startApp(url, [TrackResource, AlbumResource, LineResource, SalesResource], options);
  const [tracks, albums, lines, sales] = injected;
  const transactions = app.get(ArteryTransactions);
  // From its first use on, AsyncLocalStorage slows every promise on Node 20, as it would in a real app.
  await transactions.run(() => tracks.byId(1));

  return {
    trackById: (id) => tracks.byId(id),
    findById: (id) => tracks.findById(id),
    tracksBetween: (first, last) => tracks.between({ first, last }),
    insertLines: async (rows) => (await lines.insertMany(rows)).map((line) => line.invoiceLineId),
    async pageOfGenre(genreId) {
      const { items, total } = await tracks.ofGenre(genreId, PAGE);
      return { items, total };
    },
    albumsWithTracks: (first, last) => albums.withTracks({ first, last }),
    sell: (trackId) =>
      transactions.run(async () => {
        await sales.countSale(trackId);
        const track = await tracks.byId(trackId);
        await lines.add({ invoiceId: 1, trackId, unitPrice: track.unitPrice, quantity: 1 });
        return track;
      }),
    transfer: ({ aid, tid, bid, delta }) =>
      transactions.run(async () => {
        await sales.toAccount({ delta, aid });
        const account = await sales.balance(aid);
        await sales.toTeller({ delta, tid });
        await sales.toBranch({ delta, bid });
        await sales.record({ tid, bid, aid, delta });
        return account;
      }),
    batchOfLines: async (rows) => void (await lines.addAll(rows)),
    close: () => app.close(),
  };
}
