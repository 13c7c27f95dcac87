import { expect, it } from '@jest/globals';
import * as artery from 'nestjs-artery';
import { createTestDatabase, postgresUrl } from '../support/test-database.js';
import { runSoak } from './run-soak.mjs';

it('keeps the books right through 1,500 transfers while sessions are killed', async () => {
  const database = await createTestDatabase();
  const options = { url: postgresUrl(database), transfers: 1500, seed: 1 };
  const { figures, faults } = await runSoak(artery, options).finally(database.drop);

  expect(Object.entries(faults).filter(([, count]) => count !== 0)).toEqual([]);
  expect(figures.acknowledged).toBeGreaterThan(1000);
  expect(figures.failed + figures.unknown).toBeGreaterThan(0);
}, 120_000);
