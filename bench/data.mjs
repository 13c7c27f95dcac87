export const POOL_SIZE = 10;
export const TRACKS = 20_000;
export const TRACKS_AN_ALBUM = 10;
export const GENRES = 25;
export const PAGE = { page: 3, size: 20 };

/** Tables shaped like Chinook's, filled by formula so that every run reads the same data. */
export const SCHEMA = `
  create table album (album_id serial primary key, title varchar(160) not null, artist_id int not null);
  create table track (
    track_id serial primary key,
    name varchar(200) not null,
    album_id int references album,
    media_type_id int not null,
    genre_id int,
    composer varchar(220),
    milliseconds int not null,
    bytes int,
    unit_price numeric(10, 2) not null
  );
  create table invoice_line (
    invoice_line_id serial primary key,
    invoice_id int not null,
    track_id int not null,
    unit_price numeric(10, 2) not null,
    quantity int not null
  );
  insert into album (title, artist_id)
    select 'Album ' || left(md5(n::text), 8 + n % 16), 1 + n % 275 from generate_series(1, ${TRACKS / TRACKS_AN_ALBUM}) n;
  insert into track (name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price)
    select 'Track ' || left(md5(n::text), 4 + n % 16), 1 + (n - 1) / ${TRACKS_AN_ALBUM}, 1 + n % 5, 1 + n % ${GENRES},
      case when n % 4 > 0 then 'Composer ' || left(md5((-n)::text), 6 + n % 20) end,
      120000 + n * 37 % 300000, 4000000 + n * 911 % 6000000, case when n % 16 = 0 then 1.99 else 0.99 end
    from generate_series(1, ${TRACKS}) n;
  create index on track (album_id);
  create index on track (genre_id, track_id);
  alter table invoice_line set (autovacuum_enabled = false);
`;

export const EMPTY_LINES = 'truncate invoice_line restart identity';

/** Four columns, so that 10,000 rows fit the 65,535 parameters of the one statement that most peers send. */
export function invoiceLines(count) {
  return Array.from({ length: count }, (_, index) => ({
    invoiceId: 1 + Math.floor(index / 5),
    trackId: 1 + ((index * 7) % TRACKS),
    unitPrice: index % 16 === 0 ? '1.99' : '0.99',
    quantity: 1 + (index % 3),
  }));
}
