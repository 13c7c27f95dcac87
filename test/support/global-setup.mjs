import { startLocalPostgres } from '../../scripts/local-postgres.mjs';

const OPTIONAL_SUITES = { MYSQL_URL: 'MariaDB', CHINOOK_DIR: 'Chinook' };

export default async function globalSetup() {
  for (const [variable, suite] of Object.entries(OPTIONAL_SUITES)) {
    if (process.env[variable]) continue;
    if (process.env.ARTERY_TEST_REQUIRE_ALL) throw new Error(`The ${suite} tests are required: set ${variable}.`);
    console.log(`\n${suite} tests are skipped: ${variable} is not set.`);
  }
  if (process.env.ARTERY_TEST_REQUIRE_ALL && process.env.ARTERY_TEST_TARGETS) {
    throw new Error('Every database is required: unset ARTERY_TEST_TARGETS.');
  }
  globalThis.localPostgres = await startLocalPostgres();
  process.env.ARTERY_TEST_POSTGRES_URL = globalThis.localPostgres.url;
}
