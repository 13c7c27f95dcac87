import type { TransactionControl, TransactionMode } from '../../transaction-control.js';

export class SqliteTransactions implements TransactionControl {
  readonly enterReadOnly = 'PRAGMA query_only = true';
  readonly leaveReadOnly = 'PRAGMA query_only = false';

  /** Transactions take turns, which keeps the promises of every level. */
  readonly weakestIsolation = 'SERIALIZABLE';

  begin({ readOnly }: TransactionMode): string[] {
    return readOnly ? ['BEGIN TRANSACTION', this.enterReadOnly] : ['BEGIN TRANSACTION'];
  }

  /** `insert or rollback`, `raise(rollback)` and a full disk end the transaction. */
  hasRolledBack(connection: unknown): boolean {
    return !(connection as { inTransaction: boolean }).inTransaction;
  }
}
