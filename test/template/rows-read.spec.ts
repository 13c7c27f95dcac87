import { afterAll, beforeAll, expect, it } from '@jest/globals';
import { QueryTemplate, sql } from 'nestjs-artery';
import { range } from '../support/collect.js';
import { describeEachDatabase, startApp, type TestApp } from '../support/index.js';
import { counted, measurable, rowsRead } from '../support/rows-read.js';

describeEachDatabase('the measure of rows read', (target) => {
  let app: TestApp;
  beforeAll(async () => {
    const rows = range(2000).map((id) => `(${id}, ${-id})`);
    const setup = ['create table t (id int primary key, n int)', `insert into t values ${rows.join()}`];
    app = await startApp({ target, setup, typeorm: measurable(target) });
  });
  afterAll(() => app.close());

  it('tells a walk along an index from a sort of the table', async () => {
    const read = (column: string) =>
      rowsRead(app, () =>
        app.get(QueryTemplate).rows(sql`select * from t where ${counted(target)} order by ${sql.id(column)} limit 20`),
      );
    expect([20, 21]).toContain(await read('id'));
    expect(await read('n')).toBeGreaterThanOrEqual(2000);
  });
});
