import { DataSource } from 'typeorm';
import { dataSourceOptions } from './entities.mjs';
import { BETWEEN, BY_ID, handWritten } from './hand-written.mjs';

export async function start(url) {
  const dataSource = await new DataSource(dataSourceOptions(url)).initialize();
  await dataSource.transaction((manager) => manager.query('select 1'));

  const queryOn = (target) => (_name, text, values) => target.query(text, values);
  const works =
    dataSource.options.type === 'postgres'
      ? handWritten(queryOn(dataSource), (work) => dataSource.transaction((manager) => work(queryOn(manager))))
      : {
          trackById: async (id) => (await dataSource.query(BY_ID, [id]))[0],
          tracksBetween: (first, last) => dataSource.query(BETWEEN, [first, last]),
        };
  return { ...works, close: () => dataSource.destroy() };
}
