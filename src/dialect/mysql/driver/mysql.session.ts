import type { PoolConnection, ResultSetHeader, RowDataPacket, TypeCast } from 'mysql2';
import { interruption, isInterruption } from './mysql.failure.js';
import { allowsMultipleStatements, watchCommands } from './mysql.internals.js';
import { mayChangeSession } from './mysql.text.js';

const COMMIT_SETTINGS = `select concat(@@autocommit + 0, ' ', @@completion_type)`;
const asText: TypeCast = (field) => field.string();

/** Follows the settings of one connection's session, which anyone who borrows the connection may change. */
export class MysqlSession {
  /**
   * Grows with each command that may change what a statement means: `use`, `set`, DDL, a procedure, a reset. A prepared
   * statement keeps the database, `sql_mode` and collation that it was prepared under.
   */
  version = 0;
  private readVersion = -1;
  private autocommit = true;
  private sendingOwn = false;

  constructor(private readonly connection: PoolConnection) {
    const multiple = allowsMultipleStatements(connection);
    watchCommands(connection, ({ name, text }) => {
      if (this.sendingOwn) return;
      const changes =
        text === undefined ? name === 'ResetConnection' || name === 'ChangeUser' : mayChangeSession(text, multiple);
      if (changes) this.version++;
    });
  }

  /** Whether a statement outside a transaction is known to commit by itself. */
  get commitsAlone(): boolean {
    return this.readVersion === this.version && this.autocommit;
  }

  /**
   * Has the next statement commit by itself. With `autocommit = 0` it would join a transaction that nobody ends.
   * Resolves to whether `restoreAutocommit` has to follow it.
   */
  async commitAlone(): Promise<boolean> {
    await this.readSettings();
    if (this.autocommit) return false;
    await this.run('set autocommit = 1');
    return true;
  }

  /** With `autocommit = 0` any read has opened a transaction, and the server refuses an isolation level inside one. */
  async endImplicitTransaction(): Promise<void> {
    await this.readSettings();
    if (!this.autocommit) await this.run('commit');
  }

  /** The next command waits behind it. It fails only with the connection, which that command then finds. */
  restoreAutocommit(): void {
    this.run('set autocommit = 0').catch(() => undefined);
  }

  /** Runs one statement in a transaction of its own, which is rolled back if `work` fails. */
  async atomically<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.run('start transaction');
    try {
      const result = await work();
      await this.run('commit');
      return result;
    } catch (error) {
      const rollback = (await this.run('rollback').catch(() => undefined)) as ResultSetHeader | undefined;
      // The server warns when it cannot undo the write, as on a MyISAM table.
      if (isInterruption(error)) throw interruption({ mayHaveRun: rollback?.warningStatus !== 0 });
      throw error;
    }
  }

  /** Runs a statement of Artery's own that leaves the meaning of prepared statements as it is. */
  run(sql: string): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const options = { sql, rowsAsArray: true, nestTables: false, typeCast: asText };
      this.sendingOwn = true;
      try {
        this.connection.query<RowDataPacket[]>(options, (error, rows) => (error ? reject(error) : resolve(rows)));
      } finally {
        this.sendingOwn = false;
      }
    });
  }

  private async readSettings(): Promise<void> {
    const { version } = this;
    if (this.readVersion === version) return;
    const [[settings]] = (await this.run(COMMIT_SETTINGS)) as string[][];
    this.autocommit = !settings.startsWith('0');
    if (!settings.endsWith(' NO_CHAIN')) {
      // Otherwise each COMMIT closes the pool's connection, or opens a transaction that nobody ends. One may be open.
      await this.run("set completion_type = 'NO_CHAIN'");
      await this.run('commit');
    }
    this.readVersion = version;
  }
}
