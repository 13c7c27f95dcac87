export { bookFixture } from './book.fixture.js';
export { startApp, type StartAppOptions, type TestApp } from './start-app.js';
export { describeEachDatabase, mariadb, postgres, sqlite, type Target } from './targets.js';
export { createTestDatabase, type TestDatabase } from './test-database.js';
