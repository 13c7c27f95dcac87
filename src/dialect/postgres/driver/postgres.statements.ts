import { createHash } from 'node:crypto';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { ColumnSet } from './postgres.columns.js';
import type { PgConnection, PgField } from './postgres.internals.js';

const MAX_PREPARED_STATEMENTS = 200;

export interface ServerStatement {
  /** Empty for the unnamed statement. */
  readonly name: string;
  readonly text: string;
  /** Learnt when it is parsed. The server refuses to run a prepared statement whose columns have changed since. */
  fields: readonly PgField[];
  columns?: ColumnSet;
}

/** The statements that one connection keeps prepared. */
export class PreparedStatements {
  private toClose: string[] = [];
  private readonly byText = new BoundedCache<string, ServerStatement>(MAX_PREPARED_STATEMENTS, ({ name }) =>
    this.toClose.push(name),
  );

  get hasCloses(): boolean {
    return this.toClose.length > 0;
  }

  find(text: string): ServerStatement | undefined {
    return this.byText.get(text);
  }

  add(text: string): ServerStatement {
    const name = `artery_${createHash('sha256').update(text).digest('hex').slice(0, 40)}`;
    // Another app on the same DataSource may have prepared it, and closing an unknown name is no error.
    this.toClose.push(name);
    return this.byText.set(text, { name, text, fields: [] });
  }

  forget(statement: ServerStatement): void {
    if (this.byText.get(statement.text) !== statement) return;
    this.byText.delete(statement.text);
    this.toClose.push(statement.name);
  }

  /** Must come before any Parse, so that a name is never closed after it was prepared again. */
  sendCloses(connection: PgConnection): void {
    for (const name of this.toClose) connection.close({ type: 'S', name });
    this.toClose = [];
  }
}
