import { PAGE } from '../data.mjs';

export const COLUMNS = 'track_id, name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price';

/** The works as plain SQL, for a `query(name, text, values)` that gives rows. */
export function handWritten(query) {
  const byId = `select ${COLUMNS} from track where track_id = $1`;
  const between = `select ${COLUMNS} from track where track_id between $1 and $2 order by track_id`;
  const page = `select ${COLUMNS} from track where genre_id = $1 order by track_id limit $2 offset $3`;
  const count = 'select count(*)::int as total from track where genre_id = $1';
  const insert = `insert into invoice_line (invoice_id, track_id, unit_price, quantity)
    select * from unnest($1::int[], $2::int[], $3::numeric[], $4::int[]) returning invoice_line_id`;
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
