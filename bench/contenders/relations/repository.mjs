import { Between, DataSource } from 'typeorm';
import { PAGE } from '../../data.mjs';
import { dataSourceOptions } from '../entities.mjs';
import { Album, ENTITIES, OF_LIST, OF_PAGE } from './entities.mjs';

/** Sorting the lists here costs TypeORM less than an `order` on them, for which it would join in either strategy. */
function withSortedLists(albums) {
  for (const { tracks, reviews } of albums) {
    tracks.sort((one, other) => one.trackId - other.trackId);
    reviews?.sort((one, other) => one.reviewId - other.reviewId);
  }
  return albums;
}

export async function start(url, relationLoadStrategy) {
  const dataSource = await new DataSource(dataSourceOptions(url, ENTITIES)).initialize();
  const albums = dataSource.getRepository(Album);
  const common = { relationLoadStrategy, order: { albumId: 'ASC' } };
  return {
    albumsBetween: async (first, last) =>
      withSortedLists(await albums.find({ ...common, where: { albumId: Between(first, last) }, relations: OF_LIST })),
    async pageOfAlbums(page) {
      const window = { skip: (page - 1) * PAGE.size, take: PAGE.size };
      const [items, total] = await albums.findAndCount({ ...common, ...window, relations: OF_PAGE });
      return { items: withSortedLists(items), total };
    },
    close: () => dataSource.destroy(),
  };
}
