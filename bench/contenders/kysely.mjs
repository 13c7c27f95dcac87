import { Kysely, PostgresDialect, sql } from 'kysely';
import { jsonArrayFrom } from 'kysely/helpers/postgres';
import { PAGE } from '../data.mjs';
import { COLUMNS } from './hand-written.mjs';
import { createPool } from './pool.mjs';

const columns = COLUMNS.split(', ');

export async function start(url) {
  // No CamelCasePlugin: it would cost Kysely a copy of every row.
  const db = new Kysely({ dialect: new PostgresDialect({ pool: createPool(url) }) });
  await db.transaction().execute((transaction) => sql`select 1`.execute(transaction));
  const tracks = db.selectFrom('track').select(columns);

  return {
    trackById: (id) => tracks.where('track_id', '=', id).executeTakeFirst(),
    tracksBetween: (first, last) =>
      tracks
        .where((eb) => eb.between('track_id', first, last))
        .orderBy('track_id')
        .execute(),
    async insertLines(lines) {
      const values = lines.map((line) => ({
        invoice_id: line.invoiceId,
        track_id: line.trackId,
        unit_price: line.unitPrice,
        quantity: line.quantity,
      }));
      const rows = await db.insertInto('invoice_line').values(values).returningAll().execute();
      return rows.map((row) => row.invoice_line_id);
    },
    async pageOfGenre(genreId) {
      const [items, { total }] = await Promise.all([
        tracks
          .where('genre_id', '=', genreId)
          .orderBy('track_id')
          .limit(PAGE.size)
          .offset((PAGE.page - 1) * PAGE.size)
          .execute(),
        db
          .selectFrom('track')
          .select((eb) => eb.fn.countAll().as('total'))
          .where('genre_id', '=', genreId)
          .executeTakeFirstOrThrow(),
      ]);
      return { items, total: Number(total) };
    },
    albumsWithTracks: (first, last) =>
      db
        .selectFrom('album')
        .select(['album_id', 'title', 'artist_id'])
        .select((eb) =>
          jsonArrayFrom(
            eb
              .selectFrom('track')
              .select(columns.filter((column) => column !== 'unit_price'))
              // JSON would turn the numeric into a float.
              .select((inner) => inner.cast('unit_price', 'text').as('unit_price'))
              .whereRef('track.album_id', '=', 'album.album_id')
              .orderBy('track_id'),
          ).as('tracks'),
        )
        .where((eb) => eb.between('album_id', first, last))
        .orderBy('album_id')
        .execute(),
    close: () => db.destroy(),
  };
}
