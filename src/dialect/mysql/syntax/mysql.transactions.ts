import type { TransactionControl, TransactionMode } from '../../transaction-control.js';

export class MysqlTransactions implements TransactionControl {
  readonly weakestIsolation = 'READ UNCOMMITTED';
  // The variable has two names. MySQL has only the first, and MariaDB before 11.1 only the second.
  readonly isolationQuery = {
    text: "show session variables where variable_name in ('transaction_isolation', 'tx_isolation')",
    givesSessionDefault: true,
  };

  begin({ isolation, readOnly }: TransactionMode): string[] {
    const start = readOnly ? 'START TRANSACTION READ ONLY' : 'START TRANSACTION';
    // Without SESSION, the level holds for the next transaction only.
    return isolation ? [`SET TRANSACTION ISOLATION LEVEL ${isolation}`, start] : [start];
  }
}
