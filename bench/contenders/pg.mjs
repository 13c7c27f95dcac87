import { handWritten } from './hand-written.mjs';
import { createPool } from './pool.mjs';

const queryOn = (client) => async (name, text, values) => (await client.query({ name, text, values })).rows;

export async function start(url) {
  const pool = createPool(url);
  async function transaction(work) {
    const client = await pool.connect();
    try {
      await client.query('begin');
      const result = await work(queryOn(client));
      await client.query('commit');
      return result;
    } finally {
      client.release();
    }
  }
  await transaction((query) => query('one', 'select 1'));
  return { ...handWritten(queryOn(pool), transaction), close: () => pool.end() };
}
