import { ALBUMS } from '../data.mjs';

const schema = `
  create table artist (artist_id int primary key, name varchar(120) not null);
  create table genre (genre_id int primary key, name varchar(120) not null);
  create table review (review_id int primary key, album_id int not null, stars int not null, body varchar(200) not null);
  insert into artist select n, 'Artist ' || left(md5(n::text), 12) from generate_series(1, 275) n;
  insert into genre select n, 'Genre ' || left(md5(n::text), 6) from generate_series(1, 25) n;
  insert into review select n, 1 + (n - 1) / 5, 1 + n % 5, 'Review ' || md5(n::text) from generate_series(1, ${5 * ALBUMS}) n;
  create index review_album on review (album_id);
  analyze artist, genre, review`;

const startOf =
  (file, ...options) =>
  async (url) =>
    (await import(`../contenders/relations/${file}.mjs`)).start(url, ...options);

const common = {
  schema,
  contenders: {
    joining: startOf('repository', 'join'),
    querying: startOf('repository', 'query'),
    drizzle: startOf('drizzle'),
    artery: startOf('artery'),
  },
  labels: { joining: "TypeORM repository, `'join'`", querying: "TypeORM repository, `'query'`" },
};

export default [
  {
    ...common,
    name: 'relations',
    title: '100 parents with two lists and a nested to-one',
    operation: 'albumsBetween',
    input: (call) => [1 + ((call * 100) % ALBUMS), 100 + ((call * 100) % ALBUMS)],
    rows: 100,
  },
  {
    ...common,
    name: 'relations-page',
    title: 'A page of 20 with a to-one, a list and its total',
    operation: 'pageOfAlbums',
    input: (call) => [1 + (call % 5)],
    rows: 20,
  },
];
