import { createHash } from 'node:crypto';

export const POOL_SIZE = 10;
export const TRACKS = 20_000;
export const TRACKS_AN_ALBUM = 10;
export const ALBUMS = TRACKS / TRACKS_AN_ALBUM;
export const GENRES = 25;
export const PAGE = { page: 3, size: 20 };

const GENERATED_KEY = { postgres: 'serial', mysql: 'int auto_increment', sqlite: 'integer' };

/** Tables shaped like Chinook's, filled by formula so that every run reads the same data. */
export function schemaFor(database) {
  const key = `${GENERATED_KEY[database]} primary key`;
  const album = (n) => [text('Album', n, 8 + (n % 16)), 1 + (n % 275)];
  const track = (n) => [
    text('Track', n, 4 + (n % 16)),
    Math.ceil(n / TRACKS_AN_ALBUM),
    1 + (n % 5),
    1 + (n % GENRES),
    n % 4 > 0 ? text('Composer', -n, 6 + (n % 20)) : 'null',
    120_000 + ((n * 37) % 300_000),
    4_000_000 + ((n * 911) % 6_000_000),
    n % 16 === 0 ? 1.99 : 0.99,
  ];
  return `
    create table album (album_id ${key}, title varchar(160) not null, artist_id int not null);
    create table track (
      track_id ${key},
      name varchar(200) not null,
      album_id int references album (album_id),
      media_type_id int not null,
      genre_id int,
      composer varchar(220),
      milliseconds int not null,
      bytes int,
      unit_price numeric(10, 2) not null
    );
    create table invoice_line (
      invoice_line_id ${key},
      invoice_id int not null,
      track_id int not null,
      unit_price numeric(10, 2) not null,
      quantity int not null
    ) ${database === 'postgres' ? 'with (autovacuum_enabled = false)' : ''};
    insert into album (title, artist_id) values ${rowsOf(ALBUMS, album)};
    insert into track (name, album_id, media_type_id, genre_id, composer, milliseconds, bytes, unit_price)
      values ${rowsOf(TRACKS, track)};
    create index track_album on track (album_id);
    create index track_genre on track (genre_id, track_id)`;
}

function text(word, n, length) {
  return `'${word} ${createHash('md5').update(String(n)).digest('hex').slice(0, length)}'`;
}

function rowsOf(count, row) {
  return Array.from({ length: count }, (_, index) => `(${row(index + 1).join(', ')})`).join(', ');
}

export const BRANCHES = 10;
export const TELLERS = 10 * BRANCHES;
export const ACCOUNTS = 100_000 * BRANCHES;

/** The tables of `pgbench -i -s 10`, made here so that the other contenders run where pgbench is not installed. */
export const TPCB = `
  create table pgbench_branches (bid int primary key, bbalance int, filler char(88));
  create table pgbench_tellers (tid int primary key, bid int, tbalance int, filler char(84));
  create table pgbench_accounts (aid int not null, bid int, abalance int, filler char(84));
  create table pgbench_history (tid int, bid int, aid int, delta int, mtime timestamp, filler char(22));
  insert into pgbench_branches select n, 0 from generate_series(1, ${BRANCHES}) n;
  insert into pgbench_tellers select n, 1 + (n - 1) / 10, 0 from generate_series(1, ${TELLERS}) n;
  insert into pgbench_accounts select n, 1 + (n - 1) / 100000, 0, '' from generate_series(1, ${ACCOUNTS}) n;
  alter table pgbench_accounts add primary key (aid)`;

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
