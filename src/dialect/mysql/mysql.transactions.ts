import type { DataSource } from 'typeorm';
import type { IsolationLevel, TransactionControl, TransactionMode } from '../transaction-control.js';

export class MysqlTransactions implements TransactionControl {
  constructor(readonly dataSource: DataSource) {}

  isolationOf(requested: IsolationLevel | undefined): IsolationLevel {
    return requested ?? 'REPEATABLE READ';
  }

  begin({ isolation, readOnly }: TransactionMode): string[] {
    const start = readOnly ? 'START TRANSACTION READ ONLY' : 'START TRANSACTION';
    // Without SESSION, the level holds for the next transaction only.
    return isolation ? [`SET TRANSACTION ISOLATION LEVEL ${isolation}`, start] : [start];
  }
}
