import type { ConnectionLease } from '../connection/connection-provider.js';
import type { LeadingStatement } from '../dialect/driver-connection.js';
import type { TransactionControl, TransactionMode } from '../dialect/transaction-control.js';
import type { TransactionSender } from './transaction-sender.js';
import { markTransaction } from './typeorm/typeorm.internals.js';

/** Opens and ends one transaction or savepoint. Methods reject with TypeORM's errors or the driver's. */
export interface TransactionBoundary {
  /** Gives no promise if it has put off its statements. */
  begin(): Promise<void> | undefined;
  /** False when the database rolled back instead. */
  commit(): Promise<boolean>;
  rollback(): Promise<void>;
}

interface BoundaryMode extends TransactionMode {
  readonly statement?: string;
  /** TypeORM's callers expect a transaction to have begun when they are told so, and expect TypeORM's errors. */
  readonly byTypeOrm?: boolean;
}

export function transactionBoundary(
  control: TransactionControl,
  { runner, client, connection }: ConnectionLease,
  sender: TransactionSender,
  mode: BoundaryMode,
): TransactionBoundary {
  const statements = control.begin(mode).map((text, at) => ({ text, begins: at === 0 }));
  const leave = async (): Promise<void> => {
    markTransaction(runner, false);
    if (mode.readOnly && control.leaveReadOnly) await sender.send([control.leaveReadOnly]);
  };
  const wasEmpty = (): boolean => {
    if (!sender.withdraw(statements[0])) return false;
    markTransaction(runner, false);
    return true;
  };
  return {
    begin() {
      const preparing = connection.beforeBegin?.();
      const sending = preparing ? preparing.then(() => open(sender, statements, mode)) : open(sender, statements, mode);
      return sending ? sending.then(() => markTransaction(runner, true)) : void markTransaction(runner, true);
    },
    async commit() {
      if (wasEmpty()) return true;
      const commit = (): Promise<void> => sender.send(['COMMIT'], mode.byTypeOrm);
      const committed = await (control.confirmCommit?.(client, commit) ?? commit().then(() => true));
      await leave();
      return committed;
    },
    async rollback() {
      if (wasEmpty()) return;
      sender.withdrawAll();
      try {
        if (!control.hasRolledBack?.(client)) await sender.send(['ROLLBACK']);
      } finally {
        await leave();
      }
    },
  };
}

/** `mode.readOnly` is set only where the transaction around it can write. */
export function savepointBoundary(
  control: TransactionControl,
  sender: TransactionSender,
  depth: number,
  mode: BoundaryMode,
): TransactionBoundary {
  const savepoint = `SAVEPOINT artery_${depth}`;
  const ifReadOnly = (text: string | undefined): string[] => (mode.readOnly && text ? [text] : []);
  const statements = [savepoint, ...ifReadOnly(control.enterReadOnly)].map((text) => ({ text }));
  const leaving = [...ifReadOnly(control.leaveReadOnly), `RELEASE ${savepoint}`];
  return {
    begin: () => open(sender, statements, mode),
    async commit() {
      if (sender.withdraw(statements[0])) return true;
      if (sender.defers && sender.pipelines) for (const text of leaving) sender.defer({ text });
      else await sender.send(leaving, mode.byTypeOrm);
      return true;
    },
    async rollback() {
      if (sender.withdraw(statements[0])) return;
      sender.withdrawAll();
      // It is not put off, since it frees the savepoint's locks.
      await sender.send([`ROLLBACK TO ${savepoint}`, ...leaving]);
    },
  };
}

function open(
  sender: TransactionSender,
  statements: LeadingStatement[],
  mode: BoundaryMode,
): Promise<void> | undefined {
  if (sender.defers && !mode.byTypeOrm) return void statements.forEach((statement) => sender.defer(statement));
  const send = (): Promise<void> =>
    sender.send(
      statements.map(({ text }) => text),
      mode.byTypeOrm,
    );
  // What is deferred belongs to the transaction around it, whose failure this one must not pass for its own.
  return sender.hasDeferred ? sender.flush(mode.statement).then(send) : send();
}
