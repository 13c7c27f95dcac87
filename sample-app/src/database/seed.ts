/** A small invented catalogue. */
export const SEED = `
insert into genre (name) values ('Rock'), ('Jazz'), ('Electronic');
insert into media_type (name) values ('FLAC');
insert into artist (name) values ('The Slow Queries'), ('Deadlock Quartet'), ('Null Island'), ('Unsigned Integer');

insert into album (title, artist_id) values
  ('Full Table Scan', 1), ('Live at the Replica', 1), ('After You', 2), ('Three-Valued Logic', 3);

insert into track (name, album_id, media_type_id, genre_id, milliseconds, unit_price) values
  ('Cold Cache', 1, 1, 1, 214000, 0.99),
  ('No Index Tonight', 1, 1, 1, 187000, 0.99),
  ('100% CPU', 1, 1, 1, 305000, 1.29),
  ('Cold Cache (Live)', 2, 1, 1, 251000, 0.99),
  ('Seconds Behind', 2, 1, 1, 198000, 0.99),
  ('Waiting for the Lock', 3, 1, 2, 412000, 1.49),
  ('No, After You', 3, 1, 2, 366000, 1.49),
  ('Neither True nor False', 4, 1, 3, 274000, 0.99),
  ('Coalesce', 4, 1, 3, 329000, 0.99);

insert into playlist (name) values ('On call');
insert into playlist_track (playlist_id, track_id) values (1, 3), (1, 6), (1, 9);

insert into customer (first_name, last_name, city, country, email) values
  ('First', 'Customer', 'Lisbon', 'Portugal', 'first@example.com'),
  ('Second', 'Customer', 'Osaka', 'Japan', 'second@example.com');

insert into invoice (customer_id, invoice_date, billing_city, billing_country, total) values
  (1, '2024-01-15 10:00', 'Lisbon', 'Portugal', 1.98),
  (2, '2024-02-29 18:30', 'Osaka', 'Japan', 2.98),
  (1, '2024-03-10 09:15', 'Lisbon', 'Portugal', 2.58);

insert into invoice_line (invoice_id, track_id, unit_price, quantity) values
  (1, 1, 0.99, 1), (1, 2, 0.99, 1), (2, 6, 1.49, 1), (2, 7, 1.49, 1), (3, 3, 1.29, 2);
`;
