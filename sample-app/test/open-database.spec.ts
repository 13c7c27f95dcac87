import { afterEach, beforeEach, describe, expect, it } from '@jest/globals';
import { runDirectly } from '../../test/support/direct-connection.js';
import { createTestDatabase, type TestDatabase } from '../../test/support/test-database.js';
import { openDatabase } from '../src/database/open-database.js';

describe('opening the database', () => {
  let database: TestDatabase;

  async function openAndAsk(sql: string) {
    const dataSource = await openDatabase(database.options);
    return dataSource.query(sql).finally(() => dataSource.destroy());
  }

  beforeEach(async () => {
    database = await createTestDatabase();
  });
  afterEach(() => database.drop());

  it('seeds an empty one once, although two apps start together', async () => {
    const counts = await Promise.all([1, 2].map(() => openAndAsk('select count(*)::int from track')));

    expect(counts).toEqual([[{ count: 9 }], [{ count: 9 }]]);
  });

  it('creates nothing in one that holds any table', async () => {
    await runDirectly(database.options, ['create schema other', 'create table other.note (id int)']);

    expect(await openAndAsk(`select tablename from pg_tables where schemaname = 'public'`)).toEqual([]);
  });
});
