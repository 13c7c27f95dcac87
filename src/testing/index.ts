// This entry point has helpers for an app's tests, and works with any test runner. They mock a resource, record the SQL
// that ran, and undo what a test wrote.

export { captureSql, type CapturedStatement } from './capture-sql.js';
export { mockResource } from './mock-resource.js';
export { withRollback } from './with-rollback.js';
