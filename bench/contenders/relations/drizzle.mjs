import { between, count, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, varchar } from 'drizzle-orm/pg-core';
import { PAGE } from '../../data.mjs';
import { createPool } from '../pool.mjs';

const key = (name) => integer(name).primaryKey();
const artist = pgTable('artist', { artistId: key('artist_id'), name: varchar('name') });
const genre = pgTable('genre', { genreId: key('genre_id'), name: varchar('name') });
const album = pgTable('album', { albumId: key('album_id'), title: varchar('title'), artistId: integer('artist_id') });

const track = pgTable('track', {
  trackId: key('track_id'),
  name: varchar('name'),
  albumId: integer('album_id'),
  genreId: integer('genre_id'),
  composer: varchar('composer'),
  milliseconds: integer('milliseconds'),
});

const review = pgTable('review', {
  reviewId: key('review_id'),
  albumId: integer('album_id'),
  stars: integer('stars'),
  body: varchar('body'),
});

const on = (from, to, name) => ({ fields: [from[name]], references: [to[name]] });

const schema = {
  artist,
  genre,
  album,
  track,
  review,
  albumRelations: relations(album, ({ one, many }) => ({
    artist: one(artist, on(album, artist, 'artistId')),
    tracks: many(track),
    reviews: many(review),
  })),
  trackRelations: relations(track, ({ one }) => ({
    album: one(album, on(track, album, 'albumId')),
    genre: one(genre, on(track, genre, 'genreId')),
  })),
  reviewRelations: relations(review, ({ one }) => ({ album: one(album, on(review, album, 'albumId')) })),
};

export async function start(url) {
  const pool = createPool(url);
  const db = drizzle(pool, { schema });
  const given = sql.placeholder;
  const list = db.query.album
    .findMany({
      where: between(album.albumId, given('first'), given('last')),
      orderBy: album.albumId,
      with: { tracks: { orderBy: track.trackId, with: { genre: true } }, reviews: { orderBy: review.reviewId } },
    })
    .prepare('list');
  const window = db.query.album
    .findMany({
      orderBy: album.albumId,
      limit: PAGE.size,
      offset: given('offset'),
      with: { artist: true, tracks: { orderBy: track.trackId } },
    })
    .prepare('window');
  const total = db.select({ total: count() }).from(album).prepare('total');

  return {
    albumsBetween: (first, last) => list.execute({ first, last }),
    async pageOfAlbums(page) {
      const [items, [counted]] = await Promise.all([
        window.execute({ offset: (page - 1) * PAGE.size }),
        total.execute(),
      ]);
      return { items, total: counted.total };
    },
    close: () => pool.end(),
  };
}
