export { bookFixture } from './book.fixture.js';
export { startApp, type StartAppOptions, type TestApp } from './start-app.js';
export { describeEachDatabase, describeOn, mariadb, mysql, postgres, sqlite, type Target } from './targets.js';
export { createTestDatabase, type TestDatabase } from './test-database.js';
