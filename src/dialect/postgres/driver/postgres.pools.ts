import type { EventEmitter } from 'node:events';
import type { DataSource } from 'typeorm';

const ignore = (): void => undefined;

function guardClient(client: EventEmitter): void {
  client.on('error', ignore);
}

/**
 * A pool stops listening for a client's errors as it hands it out, and TypeORM starts a promise later. A session that
 * is killed as it opens reports that in between, and an error that nobody listens for ends the process.
 */
export function guardNewConnections(dataSource: DataSource): void {
  const { master, slaves } = dataSource.driver as unknown as { master?: EventEmitter; slaves: EventEmitter[] };
  for (const pool of [master, ...slaves]) {
    if (pool && !pool.listeners('connect').includes(guardClient)) pool.on('connect', guardClient);
  }
}
