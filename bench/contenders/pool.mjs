import pg from 'pg';
import { POOL_SIZE } from '../data.mjs';

/** Connections never idle out: a contender waits for the others between rounds, and would lose what it had prepared. */
export const POOL_OPTIONS = { max: POOL_SIZE, idleTimeoutMillis: 0 };

export const createPool = (url) => new pg.Pool({ connectionString: url, ...POOL_OPTIONS });
