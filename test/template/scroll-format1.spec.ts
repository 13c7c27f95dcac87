import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { QueryTemplate, sql } from 'nestjs-artery';
import { describeOn, mariadb, mysql, postgres, sqlite, startApp, type TestApp } from '../support/index.js';
import { scrollToEnd } from '../support/scrolling.js';
import { format1Setup, IN_UTC, SORTABLE } from './scroll-format1.fixture.js';

/** Commit 8676372 scrolled to `ids`, and gave `after` as the cursor after the first `taken` of them. */
type Recorded = { sort: string; key: string; taken: number; after: string; ids: string };

const RECORDED: Record<string, Recorded[]> = JSON.parse(
  readFileSync(new URL('scroll-format1.cursors.json', import.meta.url), 'utf8'),
);

describeOn([postgres, mysql, mariadb, sqlite], 'cursors of format 1', (target) => {
  let app: TestApp;

  beforeAll(async () => {
    app = await startApp({
      target,
      setup: format1Setup(target),
      typeorm: target.kind === 'sqlite' ? {} : { poolSize: 1 },
    });
    if (target.family !== 'sqlite') await app.dataSource.query(IN_UTC[target.family]);
  });
  afterAll(() => app?.close());

  it.each(RECORDED[target.kind])(
    'continue after $taken rows sorted by "$sort" and $key',
    async ({ sort, key, taken, after, ids }) => {
      const step = (from: string | null) =>
        app
          .get(QueryTemplate)
          .scroll<{ id: number }>(
            sql`select * from kept`,
            { sort, size: 2, after: from },
            { key, sortable: SORTABLE, bigint: 'string' },
          );
      const idsAfter = async (from: string | null) => (await scrollToEnd(step, from)).map(({ id }) => id).join('');
      expect(await idsAfter(after)).toBe(ids.slice(taken));
      expect(await idsAfter(null)).toBe(ids);
    },
  );
});
