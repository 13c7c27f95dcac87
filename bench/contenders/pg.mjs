import { handWritten } from './hand-written.mjs';
import { createPool } from './pool.mjs';

export async function start(url) {
  const pool = createPool(url);
  const client = await pool.connect();
  await client.query('begin; select 1; commit');
  client.release();

  const works = handWritten(async (name, text, values) => (await pool.query({ name, text, values })).rows);
  return { ...works, close: () => pool.end() };
}
