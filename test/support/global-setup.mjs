import { createConnection } from 'mysql2/promise';
import { startLocalPostgres } from '../../scripts/local-postgres.mjs';

const OPTIONAL_SUITES = [
  { suite: 'MySQL', variable: 'MYSQL_URL', found: 'ARTERY_TEST_MYSQL_URL' },
  { suite: 'MariaDB', variable: 'MARIADB_URL', found: 'ARTERY_TEST_MARIADB_URL' },
  // This data is not in the repository, and no script installs it.
  { suite: 'Chinook', variable: 'CHINOOK_DIR', found: 'CHINOOK_DIR', neverRequired: true },
];

export default async function globalSetup() {
  const { env } = process;
  for (const url of [env.MYSQL_URL, env.MARIADB_URL]) {
    if (url) env[(await isMariadb(url)) ? 'ARTERY_TEST_MARIADB_URL' : 'ARTERY_TEST_MYSQL_URL'] = url;
  }
  for (const { suite, variable, found, neverRequired } of OPTIONAL_SUITES) {
    if (env[found]) continue;
    if (env.ARTERY_TEST_REQUIRE_ALL && !neverRequired)
      throw new Error(`The ${suite} tests are required: set ${variable}.`);
    console.log(`\n${suite} tests are skipped: set ${variable} to run them.`);
  }
  if (env.ARTERY_TEST_REQUIRE_ALL && env.ARTERY_TEST_TARGETS) {
    throw new Error('Every database is required: unset ARTERY_TEST_TARGETS.');
  }
  if (!env.POSTGRES_URL) globalThis.localPostgres = await startLocalPostgres();
  env.ARTERY_TEST_POSTGRES_URL = env.POSTGRES_URL || globalThis.localPostgres.url;
}

// The server is asked what it is, so that MariaDB cannot stand in for MySQL unnoticed.
async function isMariadb(url) {
  const connection = await createConnection(url);
  try {
    const [[{ version }]] = await connection.query('select version() as version');
    return version.includes('MariaDB');
  } finally {
    await connection.end();
  }
}
