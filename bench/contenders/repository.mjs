import { Between, DataSource } from 'typeorm';
import { PAGE } from '../data.mjs';
import { Album, dataSourceOptions, InvoiceLine, Track } from './entities.mjs';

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
    close: () => dataSource.destroy(),
  };
}
