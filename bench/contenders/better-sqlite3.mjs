import Database from 'better-sqlite3';
import { BETWEEN, BY_ID } from './hand-written.mjs';

export async function start(file) {
  const database = new Database(file);
  const [byId, between] = [BY_ID, BETWEEN].map((text) => database.prepare(text));
  return {
    trackById: (id) => byId.get(id),
    tracksBetween: (first, last) => between.all(first, last),
    close: () => database.close(),
  };
}
