import type { QueryRunner } from 'typeorm';
import type { Transaction } from './transaction.js';
import { override } from './typeorm/typeorm.internals.js';

const SPACE = String.raw`(?:\s+(?!\s)|(?:--|#)[^\n]*\n|/\*M?!\d*|/\*(?!M?!)[^*]*(?:\*(?!/)[^*]*)*\*/)*`;
// A temporary table is left out, since an app may make one for each request.
const DDL = String.raw`(?:(?:create|drop)\b(?!\s+temp)|alter\b|rename\b|do\s*(?:[$']|language\b))`;
const STARTS_WITH_DDL = new RegExp(`^${SPACE}${DDL}`, 'i');
// Skipping the comments after each semicolon of a long script could take quadratic time, so any such word counts.
const MENTIONS_DDL = new RegExp(`\\b${DDL}`, 'i');
const SECOND_STATEMENT = /;\s*\S/;
const ENDS_TRANSACTION = /(?:^|;)\s*(?:commit|rollback|end|abort)\b/i;

/** It errs towards `true`, which only costs a read of the catalog. */
export function mayChangeSchema(text: string): boolean {
  return STARTS_WITH_DDL.test(text) || (text.includes(';') && SECOND_STATEMENT.test(text) && MENTIONS_DDL.test(text));
}

/** Notices the DDL that an app sends through its DataSource, so that nothing relies on an older catalog. */
export class SchemaChanges {
  private count = 0;
  /** The open transactions and savepoints that have run DDL. A commit shows it to others, and a rollback undoes it. */
  private readonly open = new Set<Transaction>();
  private lastViewer: Transaction | undefined;

  constructor(private readonly current: () => Transaction | undefined) {}

  /** Stays the same for as long as the running code sees the schema that the last caller saw. */
  version(): number {
    if (this.open.size === 0) return this.count;
    this.forgetEnded();
    const root = this.current()?.root;
    const viewer = root && this.open.has(root) ? root : undefined;
    if (viewer !== this.lastViewer) this.count++;
    this.lastViewer = viewer;
    return this.count;
  }

  /** Runs DDL. A statement that fails counts too, since a part of it may have taken effect. */
  async during<Result>(run: () => Promise<Result>, transaction = this.current()): Promise<Result> {
    try {
      return await run();
    } finally {
      this.forgetEnded();
      for (let each = transaction; each; each = each.parent) this.open.add(each);
      this.count++;
    }
  }

  /** Follows a runner that has a connection of its own, as that of a migration does. */
  watch(runner: QueryRunner): QueryRunner {
    const query = Reflect.get(runner, 'query') as (...args: unknown[]) => Promise<unknown>;
    let hasMigrated = false;
    const counted = (result: Promise<unknown>): Promise<unknown> => result.finally(() => this.count++);
    override(runner, {
      query(this: QueryRunner, ...args: unknown[]) {
        const text = String(args[0]);
        const isDdl = mayChangeSchema(text);
        hasMigrated ||= isDdl;
        const result = query.apply(this, args);
        return isDdl || (hasMigrated && ENDS_TRANSACTION.test(text)) ? counted(result) : result;
      },
    } as Partial<QueryRunner>);
    return runner;
  }

  private forgetEnded(): void {
    for (const transaction of this.open) if (transaction.outcome && this.open.delete(transaction)) this.count++;
  }
}
