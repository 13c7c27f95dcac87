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
        returning *`;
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
    sell: (trackId) =>
      sql.begin(async (transaction) => {
        await transaction`update stock set sold = sold + 1 where track_id = ${trackId}`;
        const [track] = await transaction`
          select track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price
          from track where track_id = ${trackId}`;
        await transaction`
          insert into invoice_line (invoice_id, track_id, unit_price, quantity)
          values (${1}, ${trackId}, ${track.unit_price}, ${1})`;
        return track;
      }),
    transfer: ({ aid, tid, bid, delta }) =>
      sql.begin(async (transaction) => {
        await transaction`update pgbench_accounts set abalance = abalance + ${delta} where aid = ${aid}`;
        const [account] = await transaction`select abalance from pgbench_accounts where aid = ${aid}`;
        await transaction`update pgbench_tellers set tbalance = tbalance + ${delta} where tid = ${tid}`;
        await transaction`update pgbench_branches set bbalance = bbalance + ${delta} where bid = ${bid}`;
        await transaction`
          insert into pgbench_history (tid, bid, aid, delta, mtime)
          values (${tid}, ${bid}, ${aid}, ${delta}, current_timestamp)`;
        return account;
      }),
    async batchOfLines(lines) {
      await sql.begin((transaction) =>
        lines.map(
          (line) => transaction`
            insert into invoice_line (invoice_id, track_id, unit_price, quantity)
            values (${line.invoiceId}, ${line.trackId}, ${line.unitPrice}, ${line.quantity})`,
        ),
      );
    },
    close: () => sql.end(),
  };
}
