/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const;

export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

export interface TransactionMode {
  readonly isolation?: IsolationLevel;
  readonly readOnly?: boolean;
}

/** How a database opens and ends transactions. COMMIT, ROLLBACK and savepoints are spelt alike on all. */
export interface TransactionControl {
  /** The level that a transaction really has, on a server with default settings, when it asks for `requested`. */
  isolationOf(requested: IsolationLevel | undefined): IsolationLevel;
  /** The statements that open a transaction. */
  begin(mode: TransactionMode): string[];
  /** Makes the rest of a savepoint read-only, where the database can. */
  readonly enterReadOnly?: string;
  /** Follows a read-only transaction or savepoint, where the setting would outlive it. */
  readonly leaveReadOnly?: string;
  /** Whether the database has rolled the transaction back by itself, where it would then refuse a ROLLBACK. */
  hasRolledBack?(connection: unknown): boolean;
  /** Calls `send`, which sends COMMIT, and tells whether it committed. Absent where a COMMIT that does not, fails. */
  confirmCommit?(connection: unknown, send: () => Promise<unknown>): Promise<boolean>;
}
