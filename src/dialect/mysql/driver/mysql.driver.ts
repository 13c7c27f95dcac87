import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../../errors/usage.errors.js';
import { loadedDriver, versionOf, type MysqlDriver } from './mysql.internals.js';

const OLDEST = '3.25.0';

/**
 * Refuses a mysql2 that is too old, since only npm enforces a peer range. An old one silently gives wrong values:
 * `.000500` seconds reads as `.500`.
 */
export function supportedDriver(dataSource: DataSource): MysqlDriver {
  const driver = loadedDriver(dataSource);
  const version = versionOf(driver);
  if (version !== undefined && version.localeCompare(OLDEST, 'en', { numeric: true }) >= 0) return driver;
  throw new DefinitionError(
    `Artery needs mysql2 ${OLDEST} or later, and the app has ${version ?? 'an older driver'}, ` +
      'whose prepared statements misread fractions of a second. Run npm install mysql2@latest.',
  );
}
