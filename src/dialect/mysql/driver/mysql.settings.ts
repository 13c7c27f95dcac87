import type { DataSource } from 'typeorm';
import { connectionConfig } from './mysql.internals.js';

/** The DataSource's options that decide what TypeORM gets from mysql2. */
export interface MysqlSettings {
  readonly mariadb: boolean;
  /** `'local'`, `'Z'` or `'+HH:MM'`. */
  readonly timezone: string;
  readonly bigNumberStrings: boolean;
  readonly decimalNumbers: boolean;
  readonly jsonStrings: boolean;
  readonly dateStrings: boolean | readonly string[];
  readonly typeCast: ((field: object, next: () => unknown) => unknown) | undefined;
}

export function readSettings(dataSource: DataSource): MysqlSettings {
  const given = connectionConfig(dataSource);
  return {
    mariadb: dataSource.options.type === 'mariadb',
    timezone: given.timezone ?? 'local',
    bigNumberStrings: Boolean(given.supportBigNumbers && given.bigNumberStrings),
    decimalNumbers: Boolean(given.decimalNumbers),
    jsonStrings: Boolean(given.jsonStrings),
    dateStrings: given.dateStrings ?? false,
    typeCast: typeof given.typeCast === 'function' ? (given.typeCast as MysqlSettings['typeCast']) : undefined,
  };
}
