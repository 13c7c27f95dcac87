import { DataSource, type DataSourceOptions } from 'typeorm';
import { SCHEMA } from './schema.js';
import { SEED } from './seed.js';

const ANY_RELATION = `
  select 1 from pg_class c join pg_namespace n on n.oid = c.relnamespace
  where n.nspname <> 'information_schema' and n.nspname !~ '^pg_' limit 1`;

/** Connects, and creates and seeds the store's tables if the database holds nothing at all. */
export async function openDatabase(options: DataSourceOptions): Promise<DataSource> {
  const dataSource = await new DataSource(options).initialize();
  try {
    await dataSource.transaction(async (manager) => {
      // Two instances that start together must not both find the database empty.
      await manager.query(`select pg_advisory_xact_lock(hashtext('music store seed'))`);
      const relations = await manager.query<unknown[]>(ANY_RELATION);
      if (relations.length === 0) await manager.query(SCHEMA + SEED);
    });
    return dataSource;
  } catch (error) {
    await dataSource.destroy();
    throw error;
  }
}
