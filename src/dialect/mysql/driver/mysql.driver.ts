import type { DataSource } from 'typeorm';
import { DefinitionError } from '../../../errors/usage.errors.js';
import { loadedDriver, versionOf, type MysqlDriver } from './mysql.internals.js';

const OLDEST = '3.25.0';

/** Only npm enforces a peer range, and an older mysql2 gives wrong values without an error: `.000500` s reads as `.500`. */
export function supportedDriver(dataSource: DataSource): MysqlDriver {
  const driver = loadedDriver(dataSource);
  const version = versionOf(driver);
  if (version !== undefined && version.localeCompare(OLDEST, 'en', { numeric: true }) >= 0) return driver;
  throw new DefinitionError(
    `Artery needs mysql2 ${OLDEST} or later, and the app has ${version ?? 'an older driver'}, ` +
      'whose prepared statements misread fractions of a second. Run npm install mysql2@latest.',
  );
}
