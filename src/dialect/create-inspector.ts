import type { DataSource } from 'typeorm';
import type { Dialect } from './dialect.js';
import type { InspectedConnection, Inspector } from './inspector.js';
import { MysqlInspector } from './mysql/inspection/mysql.inspector.js';
import { PostgresInspector } from './postgres/inspection/postgres.inspector.js';
import { SqliteInspector } from './sqlite/inspection/sqlite.inspector.js';

/**
 * Makes the inspector for `artery check`. It is not a member of `Dialect`, so that an app never loads the SQL parser.
 */
export function createInspector({ options }: DataSource, { syntax }: Dialect, on: InspectedConnection): Inspector {
  if (options.type === 'postgres') return new PostgresInspector(on);
  return options.type === 'better-sqlite3' ? new SqliteInspector(on, syntax) : new MysqlInspector(on, syntax);
}
