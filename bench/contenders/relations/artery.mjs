import { Between } from 'typeorm';
import { ArteryResource, CrudResource } from '../../../dist/esm/index.js';
import { PAGE } from '../../data.mjs';
import { startApp } from '../artery-app.mjs';
import { decorate } from '../entities.mjs';
import { Album, ENTITIES, OF_LIST, OF_PAGE } from './entities.mjs';

const Albums = decorate(class Albums extends CrudResource {}, ArteryResource({ entity: Album }), {});

export async function start(url) {
  const { app, injected } = await startApp(url, [Albums], {}, ENTITIES);
  const [albums] = injected;
  return {
    albumsBetween: (first, last) => albums.find({ albumId: Between(first, last) }, { relations: OF_LIST }),
    async pageOfAlbums(page) {
      const { items, total } = await albums.findPage({}, { page, size: PAGE.size }, { relations: OF_PAGE });
      return { items, total };
    },
    close: () => app.close(),
  };
}
