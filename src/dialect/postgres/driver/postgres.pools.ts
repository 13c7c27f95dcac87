import type { EventEmitter } from 'node:events';
import type { DataSource } from 'typeorm';

const ignore = (): void => undefined;

function guardClient(client: EventEmitter): void {
  client.on('error', ignore);
}

/**
 * Listens for errors on each new client. The pool stops listening when it hands a client out, and TypeORM starts only a
 * moment later. If the session is killed in between, an error with no listener would end the process.
 */
export function guardNewConnections(dataSource: DataSource): void {
  const { master, slaves } = dataSource.driver as unknown as { master?: EventEmitter; slaves: EventEmitter[] };
  for (const pool of [master, ...slaves]) {
    if (pool && !pool.listeners('connect').includes(guardClient)) pool.on('connect', guardClient);
  }
}
