import type { EventEmitter } from 'node:events';
import type { TransactionControl, TransactionMode } from '../../transaction-control.js';

export class PostgresTransactions implements TransactionControl {
  readonly enterReadOnly = 'SET TRANSACTION READ ONLY';
  readonly weakestIsolation = 'READ COMMITTED';
  readonly isolationQuery = { text: 'show transaction_isolation', givesSessionDefault: false };

  begin({ isolation, readOnly }: TransactionMode): string[] {
    return [`START TRANSACTION${isolation ? ` ISOLATION LEVEL ${isolation}` : ''}${readOnly ? ' READ ONLY' : ''}`];
  }

  /** COMMIT in a failed transaction succeeds with the tag ROLLBACK, and TypeORM drops the tag. */
  async confirmCommit(client: unknown, send: () => Promise<unknown>): Promise<boolean> {
    const protocol = (client as { connection?: EventEmitter }).connection;
    let rolledBack = false;
    const readTag = ({ text }: { text: string }): void => {
      rolledBack ||= text === 'ROLLBACK';
    };
    protocol?.on('commandComplete', readTag);
    try {
      await send();
      return !rolledBack;
    } finally {
      protocol?.off('commandComplete', readTag);
    }
  }
}
