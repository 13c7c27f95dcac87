import { createHash } from 'node:crypto';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { ColumnSet } from './postgres.columns.js';
import type { StatementGuards } from './postgres.guards.js';
import type { PgField } from './postgres.internals.js';
import type { MessageWriter } from './postgres.message-writer.js';

const MAX_PREPARED_STATEMENTS = 200;

export class ServerStatement {
  /** Learnt when it is parsed. The server refuses to run a prepared statement whose columns have changed since. */
  fields: readonly PgField[] = [];
  /** The types of its parameters, once the server has described it. */
  oids: readonly number[] | undefined;
  columns: ColumnSet | undefined;
  /** The guard that was checked when it was parsed, or `'none'` if it needs none. See postgres.guards.ts. */
  guard: ServerStatement | 'none' | undefined;

  constructor(
    /** Empty for the unnamed statement. */
    readonly name: string,
    readonly text: string,
    readonly generation = 0,
  ) {}
}

/** The statements that one connection keeps prepared. */
export class PreparedStatements {
  private toClose: string[] = [];
  private readonly byText = new BoundedCache<string, ServerStatement>(MAX_PREPARED_STATEMENTS, ({ name }) =>
    this.toClose.push(name),
  );

  constructor(private readonly guards: StatementGuards) {}

  find(text: string): ServerStatement | undefined {
    const statement = this.byText.get(text);
    return statement?.generation === this.guards.generation ? statement : undefined;
  }

  /** Whether a change of its tables would be noticed. A guard that was prepared again may have missed one. */
  isGuarded({ guard }: ServerStatement): boolean {
    return guard === 'none' || (guard !== undefined && this.find(guard.text) === guard);
  }

  /** The caller sends the closes, and then the Parse. */
  add(text: string): ServerStatement {
    const name = `artery_${createHash('sha256').update(text).digest('hex').slice(0, 40)}`;
    // Another app on the same DataSource may have prepared it, and closing an unknown name is no error.
    this.toClose.push(name);
    return this.byText.set(text, new ServerStatement(name, text, this.guards.generation));
  }

  forget(statement: ServerStatement): void {
    if (this.byText.get(statement.text) !== statement) return;
    this.byText.delete(statement.text);
    this.toClose.push(statement.name);
  }

  /** Must come before any Parse, so that a name is never closed after it was prepared again. */
  sendCloses(writer: MessageWriter): void {
    if (this.toClose.length === 0) return;
    for (const name of this.toClose) writer.close(name);
    this.toClose = [];
  }
}
