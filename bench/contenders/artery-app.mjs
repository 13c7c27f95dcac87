import { Inject, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  ArteryModule,
  ArteryResource,
  CrudResource,
  Insert,
  Select,
  SelectOne,
  SelectPage,
  Update,
} from '../../dist/esm/index.js';
import { Album, dataSourceOptions, decorate, InvoiceLine, Track } from './entities.mjs';
import { COLUMNS } from './hand-written.mjs';

export const TrackResource = decorate(class TrackResource extends CrudResource {}, ArteryResource({ entity: Track }), {
  byId: SelectOne(`select ${COLUMNS} from track where track_id = :id`),
  between: Select(`select ${COLUMNS} from track where track_id between :first and :last order by track_id`),
  ofGenre: SelectPage(`select ${COLUMNS} from track where genre_id = :genreId order by track_id`),
});

const trackColumns = COLUMNS.split(', ').map((column) => `t.${column} as "tracks[].${column}"`);

export const AlbumResource = decorate(class AlbumResource {}, ArteryResource({ entity: Album }), {
  withTracks: Select(`select a.album_id, a.title, a.artist_id, ${trackColumns.join(', ')}
    from album a left join track t using (album_id)
    where a.album_id between :first and :last order by a.album_id, t.track_id`),
});

const ADD_LINE = `insert into invoice_line (invoice_id, track_id, unit_price, quantity)
  values (:invoiceId, :trackId, :unitPrice, :quantity)`;

export const LineResource = decorate(
  class LineResource extends CrudResource {},
  ArteryResource({ entity: InvoiceLine }),
  {
    add: Insert(ADD_LINE),
    addAll: Insert(ADD_LINE, { batch: true }),
  },
);

export const SalesResource = decorate(class SalesResource {}, ArteryResource(), {
  countSale: Update('update stock set sold = sold + 1 where track_id = :trackId'),
  toAccount: Update('update pgbench_accounts set abalance = abalance + :delta where aid = :aid'),
  balance: SelectOne('select abalance from pgbench_accounts where aid = :aid'),
  toTeller: Update('update pgbench_tellers set tbalance = tbalance + :delta where tid = :tid'),
  toBranch: Update('update pgbench_branches set bbalance = bbalance + :delta where bid = :bid'),
  record: Insert(
    'insert into pgbench_history (tid, bid, aid, delta, mtime) values (:tid, :bid, :aid, :delta, current_timestamp)',
  ),
});

/** Starts a Nest app, and gives the `resources` as a service of that app had them injected. */
export async function startApp(url, resources, options, entities) {
  class Service {
    constructor(...injected) {
      this.injected = injected;
    }
  }
  resources.forEach((resource, index) => Inject(resource)(Service, undefined, index));
  const imports = [
    TypeOrmModule.forRoot(dataSourceOptions(url, entities)),
    ArteryModule.forRoot(options),
    ArteryModule.forFeature(resources),
  ];
  const root = decorate(class AppModule {}, Module({ imports, providers: [decorate(Service, Injectable(), {})] }), {});
  // Nest warns of a second default DataSource, which several apps in one process are bound to have.
  const app = await NestFactory.createApplicationContext(root, { logger: ['error'], abortOnError: false });
  return { app, injected: app.get(Service).injected };
}
