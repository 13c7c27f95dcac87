import { expect, it } from '@jest/globals';
import * as artery from 'nestjs-artery';
import { createTestDatabase, describeOn, mysql, postgres } from '../support/index.js';
import { serverUrl } from '../support/targets.js';
import { runSoak } from './run-soak.mjs';

describeOn([postgres, mysql], 'the soak', (target) => {
  it('keeps the books right through 1,500 transfers while sessions are killed', async () => {
    const database = await createTestDatabase(target);
    const url = new URL(`/${String(database.options.database)}`, serverUrl(target)).href;
    const { figures, faults } = await runSoak(artery, { url, transfers: 1500, seed: 1 }).finally(database.drop);

    expect(Object.entries(faults).filter(([, count]) => count !== 0)).toEqual([]);
    expect(figures.acknowledged).toBeGreaterThan(1000);
    expect(figures.failed + figures.unknown).toBeGreaterThan(0);
  }, 120_000);
});
