import { sql, type Sql } from 'nestjs-artery';
import { captureSql } from 'nestjs-artery/testing';
import type { StartAppOptions, TestApp } from './start-app.js';
import type { Target } from './targets.js';

interface PlanNode {
  'Relation Name'?: string;
  'Actual Rows': number;
  'Actual Loops': number;
  'Rows Removed by Filter'?: number;
  'Rows Removed by Index Recheck'?: number;
  Plans?: PlanNode[];
}

let sqliteRows = 0;

/** The `typeorm` option of `startApp` for an app that `rowsRead` measures. */
export function measurable({ family }: Target): StartAppOptions['typeorm'] {
  if (family === 'postgres') return {};
  // The handler counters belong to a session, so the app may have only one.
  if (family === 'mysql') return { poolSize: 1 };
  return {
    prepareDatabase: (database: any) => {
      database.pragma('synchronous = off');
      database.function('row_read', () => ++sqliteRows);
    },
  };
}

/**
 * A condition that is always true. SQLite has no counters, so a measured statement puts this first in its WHERE, and
 * SQLite calls it for each row that it visits.
 */
export function counted({ family }: Target): Sql {
  return family === 'sqlite' ? sql`row_read()` : sql`1 = 1`;
}

/**
 * How many rows the server read for the statements of `call`, which must only read. On MySQL and MariaDB that includes
 * the rows of temporary tables, and what Artery asks the catalog at a statement's first call.
 */
export async function rowsRead(app: TestApp, call: () => Promise<unknown>): Promise<number> {
  const { type } = app.options;
  const read = await (type === 'postgres' ? explained : type === 'better-sqlite3' ? visited : handled)(app, call);
  if (read === 0) throw new Error('No row was counted. Start the app with measurable(), and on SQLite use counted().');
  return read;
}

async function explained(app: TestApp, call: () => Promise<unknown>): Promise<number> {
  let read = 0;
  for (const { sql: text, values } of await captureSql(app.app, call)) {
    const [row] = await app.outside(`explain (analyze, format json) ${text}`, [...values]);
    read += scanned(row['QUERY PLAN'][0].Plan);
  }
  return read;
}

function scanned(node: PlanNode): number {
  const removed = (node['Rows Removed by Filter'] ?? 0) + (node['Rows Removed by Index Recheck'] ?? 0);
  const own = node['Relation Name'] ? (node['Actual Rows'] + removed) * node['Actual Loops'] : 0;
  return (node.Plans ?? []).reduce((sum, child) => sum + scanned(child), own);
}

async function handled({ dataSource }: TestApp, call: () => Promise<unknown>): Promise<number> {
  const counter = async (): Promise<number> => {
    const rows: { Value: string }[] = await dataSource.query(
      "show session status where variable_name like 'Handler_read%' or variable_name = 'Handler_icp_attempts'",
    );
    return rows.reduce((sum, { Value }) => sum + Number(Value), 0);
  };
  // Reading the counters moves them, by the same amount each time.
  const first = await counter();
  const before = await counter();
  await call();
  return (await counter()) - before - (before - first);
}

async function visited(_: TestApp, call: () => Promise<unknown>): Promise<number> {
  const before = sqliteRows;
  await call();
  return sqliteRows - before;
}
