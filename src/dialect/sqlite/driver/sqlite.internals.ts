import type { Database, Statement } from 'better-sqlite3';
import type { QueryRunner } from 'typeorm';

export interface ConnectionWatcher {
  /** `statement` is absent where the driver takes plain text. */
  beforeStatement(statement?: Statement): void;
  beforeClose(): void;
}

/**
 * Tells of each use of the connection that does not come through Artery. Only these two instances are changed.
 * TypeORM's private `getStmt` is the one place that sees its cached statements just before they run.
 */
export function watchConnection(database: Database, runner: QueryRunner, watcher: ConnectionWatcher): void {
  const internal = runner as unknown as { getStmt(query: string): Promise<Statement> };
  const getStatement = internal.getStmt.bind(runner);
  internal.getStmt = async (query): Promise<Statement> => {
    const statement = await getStatement(query);
    watcher.beforeStatement(statement);
    return statement;
  };

  const exec = database.exec.bind(database);
  database.exec = (source): Database => {
    watcher.beforeStatement();
    return exec(source);
  };

  const pragma = database.pragma.bind(database);
  database.pragma = (source, options): unknown => {
    watcher.beforeStatement();
    return pragma(source, options);
  };

  const close = database.close.bind(database);
  database.close = (): Database => {
    watcher.beforeClose();
    return close();
  };
}
