import type { ConnectionLease } from '../connection/connection-provider.js';
import type { TransactionControl, TransactionMode } from '../dialect/transaction-control.js';
import { markTransaction } from './typeorm/typeorm.internals.js';

/** Opens and ends one transaction or savepoint. Methods reject with TypeORM's errors. */
export interface TransactionBoundary {
  begin(): Promise<void>;
  /** False when the database rolled back instead. */
  commit(): Promise<boolean>;
  rollback(): Promise<void>;
}

/** Sends its statements through the runner, so that TypeORM's logger and subscribers see them. */
export function transactionBoundary(
  control: TransactionControl,
  lease: ConnectionLease,
  mode: TransactionMode,
): TransactionBoundary {
  const { runner, client } = lease;
  const send = (text: string): Promise<unknown> => runner.query(text);
  const leave = async (): Promise<void> => {
    markTransaction(runner, false);
    if (mode.readOnly && control.leaveReadOnly) await send(control.leaveReadOnly);
  };
  return {
    async begin() {
      for (const text of control.begin(mode)) await send(text);
      markTransaction(runner, true);
    },
    async commit() {
      const commit = (): Promise<unknown> => send('COMMIT');
      const committed = await (control.confirmCommit?.(client, commit) ?? commit().then(() => true));
      await leave();
      return committed;
    },
    async rollback() {
      try {
        if (!control.hasRolledBack?.(client)) await send('ROLLBACK');
      } finally {
        await leave();
      }
    },
  };
}

export function savepointBoundary(
  control: TransactionControl,
  lease: ConnectionLease,
  depth: number,
  readOnly: boolean,
): TransactionBoundary {
  const send = (text: string): Promise<unknown> => lease.runner.query(text);
  const savepoint = `SAVEPOINT artery_${depth}`;
  const leave = async (): Promise<void> => {
    if (readOnly && control.leaveReadOnly) await send(control.leaveReadOnly);
    await send(`RELEASE ${savepoint}`);
  };
  return {
    async begin() {
      await send(savepoint);
      if (readOnly && control.enterReadOnly) await send(control.enterReadOnly);
    },
    commit: () => leave().then(() => true),
    async rollback() {
      await send(`ROLLBACK TO ${savepoint}`);
      await leave();
    },
  };
}
