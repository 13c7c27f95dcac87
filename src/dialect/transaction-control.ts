/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'] as const;

/** The values of a transaction's `isolation` option. */
export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

export interface TransactionMode {
  readonly isolation?: IsolationLevel;
  readonly readOnly?: boolean;
}

/** How a database opens and ends transactions. COMMIT, ROLLBACK and savepoints are spelt alike on all. */
export interface TransactionControl {
  /** A transaction that asks for a weaker level, or for none, has at least this one. */
  readonly weakestIsolation: IsolationLevel;
  /** Gives the level of the open transaction in its last column. MySQL can tell only the session's default. */
  readonly isolationQuery?: { readonly text: string; readonly givesSessionDefault: boolean };
  /** The statements that open a transaction. */
  begin(mode: TransactionMode): string[];
  /** Makes the rest of a savepoint read-only, where the database can. */
  readonly enterReadOnly?: string;
  /** Follows a read-only transaction or savepoint, where the setting would outlive it. */
  readonly leaveReadOnly?: string;
  /** Whether the database has rolled the transaction back by itself, where it would then refuse a ROLLBACK. */
  hasRolledBack?(client: unknown): boolean;
  /**
   * Calls `send`, which sends COMMIT, and tells whether it committed. Absent where a failed COMMIT is always an error.
   */
  confirmCommit?(client: unknown, send: () => Promise<unknown>): Promise<boolean>;
}
