import type { DataSource } from 'typeorm';
import { DefinitionError } from '../errors/usage.errors.js';
import type { Dialect } from './dialect.js';
import { MysqlDialect } from './mysql/mysql.dialect.js';
import { PostgresDialect } from './postgres/postgres.dialect.js';
import { SqliteDialect } from './sqlite/sqlite.dialect.js';

const DIALECTS = new Map<string, new (dataSource: DataSource) => Dialect>([
  ['postgres', PostgresDialect],
  ['mysql', MysqlDialect],
  ['mariadb', MysqlDialect],
  ['better-sqlite3', SqliteDialect],
]);

export function createDialect(dataSource: DataSource): Dialect {
  const DialectClass = DIALECTS.get(dataSource.options.type);
  if (!DialectClass) {
    throw new DefinitionError(
      `Artery does not support TypeORM's "${dataSource.options.type}" driver. ` +
        `Use one of: ${[...DIALECTS.keys()].join(', ')}.`,
    );
  }
  return new DialectClass(dataSource);
}
