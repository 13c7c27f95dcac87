import { DataSource } from 'typeorm';
import { dataSourceOptions } from './entities.mjs';
import { handWritten } from './hand-written.mjs';

export async function start(url) {
  const dataSource = await new DataSource(dataSourceOptions(url)).initialize();
  await dataSource.transaction((manager) => manager.query('select 1'));

  const works = handWritten((_name, text, values) => dataSource.query(text, values));
  return { ...works, close: () => dataSource.destroy() };
}
