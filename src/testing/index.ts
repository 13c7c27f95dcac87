export { captureSql, type CapturedStatement } from './capture-sql.js';
export { mockResource } from './mock-resource.js';
export { withRollback } from './with-rollback.js';
