import { createPool } from 'mysql2/promise';
import { POOL_SIZE } from '../data.mjs';
import { BETWEEN, BY_ID } from './hand-written.mjs';

export async function start(url) {
  const pool = createPool({ uri: url, connectionLimit: POOL_SIZE });
  return {
    trackById: async (id) => (await pool.execute(BY_ID, [id]))[0][0],
    tracksBetween: async (first, last) => (await pool.execute(BETWEEN, [first, last]))[0],
    close: () => pool.end(),
  };
}
