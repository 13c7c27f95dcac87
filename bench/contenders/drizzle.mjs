import { between, count, eq, relations, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, numeric, pgTable, serial, varchar } from 'drizzle-orm/pg-core';
import { PAGE } from '../data.mjs';
import { createPool } from './pool.mjs';

const album = pgTable('album', {
  albumId: serial('album_id').primaryKey(),
  title: varchar('title').notNull(),
  artistId: integer('artist_id').notNull(),
});

const track = pgTable('track', {
  trackId: serial('track_id').primaryKey(),
  name: varchar('name').notNull(),
  albumId: integer('album_id'),
  mediaTypeId: integer('media_type_id').notNull(),
  genreId: integer('genre_id'),
  composer: varchar('composer'),
  milliseconds: integer('milliseconds').notNull(),
  bytes: integer('bytes'),
  unitPrice: numeric('unit_price').notNull(),
});

const invoiceLine = pgTable('invoice_line', {
  invoiceLineId: serial('invoice_line_id').primaryKey(),
  invoiceId: integer('invoice_id').notNull(),
  trackId: integer('track_id').notNull(),
  unitPrice: numeric('unit_price').notNull(),
  quantity: integer('quantity').notNull(),
});

const schema = {
  album,
  track,
  albumRelations: relations(album, ({ many }) => ({ tracks: many(track) })),
  trackRelations: relations(track, ({ one }) => ({
    album: one(album, { fields: [track.albumId], references: [album.albumId] }),
  })),
};

export async function start(url) {
  const pool = createPool(url);
  const db = drizzle(pool, { schema });
  await db.transaction((transaction) => transaction.execute(sql`select 1`));

  const given = sql.placeholder;
  const tracks = () => db.select().from(track);
  const ofGenre = eq(track.genreId, given('genreId'));
  const inRange = (column) => between(column, given('first'), given('last'));
  const offset = (PAGE.page - 1) * PAGE.size;

  const byId = tracks()
    .where(eq(track.trackId, given('id')))
    .prepare('byId');
  const range = tracks().where(inRange(track.trackId)).orderBy(track.trackId).prepare('range');
  const page = tracks().where(ofGenre).orderBy(track.trackId).limit(PAGE.size).offset(offset).prepare('page');
  const total = db.select({ total: count() }).from(track).where(ofGenre).prepare('total');
  const nested = db.query.album
    .findMany({ where: inRange(album.albumId), orderBy: album.albumId, with: { tracks: { orderBy: track.trackId } } })
    .prepare('nested');

  return {
    trackById: async (id) => (await byId.execute({ id }))[0],
    tracksBetween: (first, last) => range.execute({ first, last }),
    async insertLines(lines) {
      const rows = await db.insert(invoiceLine).values(lines).returning();
      return rows.map((row) => row.invoiceLineId);
    },
    async pageOfGenre(genreId) {
      const [items, [counted]] = await Promise.all([page.execute({ genreId }), total.execute({ genreId })]);
      return { items, total: counted.total };
    },
    albumsWithTracks: (first, last) => nested.execute({ first, last }),
    close: () => pool.end(),
  };
}
