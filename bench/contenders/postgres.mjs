import postgres from 'postgres';
import { PAGE, POOL_SIZE } from '../data.mjs';
import { columnsOf, foldAlbums } from './hand-written.mjs';

export async function start(url) {
  const sql = postgres(url, { max: POOL_SIZE });
  await sql.begin((transaction) => transaction`select 1`);

  // The columns are spelt out each time, since a nested fragment would cost postgres.js work on every call.
  return {
    async trackById(id) {
      const [track] = await sql`
        select track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price
        from track where track_id = ${id}`;
      return track;
    },
    tracksBetween: (first, last) => sql`
      select track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price
      from track where track_id between ${first} and ${last} order by track_id`,
    async insertLines(lines) {
      const [invoices, tracks, prices, quantities] = columnsOf(lines);
      const rows = await sql`
        insert into invoice_line (invoice_id, track_id, unit_price, quantity)
        select * from unnest(${invoices}::int[], ${tracks}::int[], ${prices}::numeric[], ${quantities}::int[])
        returning invoice_line_id`;
      return rows.map((row) => row.invoice_line_id);
    },
    async pageOfGenre(genreId) {
      const [items, [{ total }]] = await Promise.all([
        sql`
          select track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price
          from track where genre_id = ${genreId} order by track_id
          limit ${PAGE.size} offset ${(PAGE.page - 1) * PAGE.size}`,
        sql`select count(*)::int as total from track where genre_id = ${genreId}`,
      ]);
      return { items, total };
    },
    async albumsWithTracks(first, last) {
      const rows = await sql`
        select title, artist_id, track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes,
          unit_price
        from album left join track using (album_id)
        where album_id between ${first} and ${last} order by album_id, track_id`;
      return foldAlbums(rows);
    },
    close: () => sql.end(),
  };
}
