import { Between, DataSource } from 'typeorm';
import { PAGE } from '../data.mjs';
import { Album, dataSourceOptions, InvoiceLine, Stock, Track } from './entities.mjs';

export async function start(url) {
  const dataSource = await new DataSource(dataSourceOptions(url)).initialize();
  await dataSource.transaction((manager) => manager.query('select 1'));
  const [albums, tracks, lines] = [Album, Track, InvoiceLine].map((entity) => dataSource.getRepository(entity));

  return {
    trackById: (trackId) => tracks.findOneBy({ trackId }),
    tracksBetween: (first, last) =>
      tracks.find({ where: { trackId: Between(first, last) }, order: { trackId: 'ASC' } }),
    insertLines: async (rows) => (await lines.insert(rows)).identifiers.map((id) => id.invoiceLineId),
    async pageOfGenre(genreId) {
      const [items, total] = await tracks.findAndCount({
        where: { genreId },
        order: { trackId: 'ASC' },
        skip: (PAGE.page - 1) * PAGE.size,
        take: PAGE.size,
      });
      return { items, total };
    },
    albumsWithTracks: (first, last) =>
      albums.find({
        where: { albumId: Between(first, last) },
        relations: { tracks: true },
        order: { albumId: 'ASC', tracks: { trackId: 'ASC' } },
      }),
    sell: (trackId) =>
      dataSource.transaction(async (manager) => {
        await manager.increment(Stock, { trackId }, 'sold', 1);
        const track = await manager.findOneBy(Track, { trackId });
        await manager.insert(InvoiceLine, { invoiceId: 1, trackId, unitPrice: track.unitPrice, quantity: 1 });
        return track;
      }),
    close: () => dataSource.destroy(),
  };
}
