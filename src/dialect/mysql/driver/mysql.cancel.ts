import type { Connection, PoolConnection } from 'mysql2';
import { connectBeside, sever, type MysqlDriver } from './mysql.internals.js';

const PATIENCE_MS = 5000;

/** Stops what runs on `connection`, from a connection of its own. Resolves to whether the server took the request. */
export async function killQuery(connection: PoolConnection, driver: MysqlDriver): Promise<boolean> {
  let beside: Connection | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    const killer = (beside = connectBeside(connection, driver));
    await new Promise<void>((resolve, reject) => {
      timer = setTimeout(reject, PATIENCE_MS);
      killer.on('error', reject);
      killer.query(`kill query ${Number(connection.threadId)}`, (error) => (error ? reject(error) : resolve()));
    });
    killer.end();
    return true;
  } catch {
    if (beside) sever(beside);
    return false;
  } finally {
    clearTimeout(timer);
  }
}
