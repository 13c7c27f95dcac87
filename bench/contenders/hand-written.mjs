import { PAGE } from '../data.mjs';

export const COLUMNS = 'track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price';

export const BY_ID = `select ${COLUMNS} from track where track_id = ?`;
export const BETWEEN = `select ${COLUMNS} from track where track_id between ? and ? order by track_id`;

/**
 * The works as PostgreSQL's SQL, for a `query(name, text, values)` that gives rows. `transaction(work)` calls `work`
 * with such a function of its own.
 */
export function handWritten(query, transaction) {
  const byId = BY_ID.replace('?', '$$1');
  const between = BETWEEN.replace('?', '$$1').replace('?', '$$2');
  const addLine = 'insert into invoice_line (invoice_id, track_id, unit_price, quantity) values ($1, $2, $3, $4)';
  const record = 'insert into pgbench_history (tid, bid, aid, delta, mtime) values ($1, $2, $3, $4, current_timestamp)';
  const page = `select ${COLUMNS} from track where genre_id = $1 order by track_id limit $2 offset $3`;
  const count = 'select count(*)::int as total from track where genre_id = $1';
  const insert = `insert into invoice_line (invoice_id, track_id, unit_price, quantity)
    select * from unnest($1::int[], $2::int[], $3::numeric[], $4::int[]) returning *`;
  const nested = `select title, artist_id, ${COLUMNS} from album left join track using (album_id)
    where album_id between $1 and $2 order by album_id, track_id`;

  return {
    trackById: async (id) => (await query('byId', byId, [id]))[0],
    tracksBetween: (first, last) => query('between', between, [first, last]),
    async insertLines(lines) {
      const rows = await query('insert', insert, columnsOf(lines));
      return rows.map((row) => row.invoice_line_id);
    },
    async pageOfGenre(genreId) {
      const [items, [{ total }]] = await Promise.all([
        query('page', page, [genreId, PAGE.size, (PAGE.page - 1) * PAGE.size]),
        query('count', count, [genreId]),
      ]);
      return { items, total };
    },
    albumsWithTracks: async (first, last) => foldAlbums(await query('nested', nested, [first, last])),
    sell: (trackId) =>
      transaction(async (run) => {
        await run('countSale', 'update stock set sold = sold + 1 where track_id = $1', [trackId]);
        const [track] = await run('byId', byId, [trackId]);
        await run('addLine', addLine, [1, trackId, track.unit_price, 1]);
        return track;
      }),
    transfer: ({ aid, tid, bid, delta }) =>
      transaction(async (run) => {
        await run('toAccount', 'update pgbench_accounts set abalance = abalance + $1 where aid = $2', [delta, aid]);
        const [account] = await run('balance', 'select abalance from pgbench_accounts where aid = $1', [aid]);
        await run('toTeller', 'update pgbench_tellers set tbalance = tbalance + $1 where tid = $2', [delta, tid]);
        await run('toBranch', 'update pgbench_branches set bbalance = bbalance + $1 where bid = $2', [delta, bid]);
        await run('record', record, [tid, bid, aid, delta]);
        return account;
      }),
    batchOfLines: (lines) =>
      transaction(async (run) => {
        for (const line of lines)
          await run('addLine', addLine, [line.invoiceId, line.trackId, line.unitPrice, line.quantity]);
      }),
  };
}

export function columnsOf(lines) {
  return ['invoiceId', 'trackId', 'unitPrice', 'quantity'].map((property) => lines.map((line) => line[property]));
}

export function foldAlbums(rows) {
  const albums = [];
  let album;
  for (const row of rows) {
    if (album?.album_id !== row.album_id) {
      album = { album_id: row.album_id, title: row.title, artist_id: row.artist_id, tracks: [] };
      albums.push(album);
    }
    if (row.track_id === null) continue;
    album.tracks.push({
      track_id: row.track_id,
      name: row.name,
      album_id: row.album_id,
      media_type_id: row.media_type_id,
      genre_id: row.genre_id,
      composer: row.composer,
      milliseconds: row.milliseconds,
      bytes: row.bytes,
      unit_price: row.unit_price,
    });
  }
  return albums;
}
