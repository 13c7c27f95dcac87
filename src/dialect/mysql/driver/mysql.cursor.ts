import type { FieldPacket, PoolConnection } from 'mysql2';
import { ConnectionError } from '../../../errors/database.errors.js';
import type { Cells, DriverCursor } from '../../driver-connection.js';
import { RowSpool } from '../../row-spool.js';
import { interruption } from './mysql.failure.js';
import { sever, watchCommands } from './mysql.internals.js';
import type { MysqlSession } from './mysql.session.js';
import type { Execution } from './mysql.statements.js';

export interface CursorOwner<Row> {
  reader(fields: readonly FieldPacket[]): (cells: Cells) => Row;
  kill(): Promise<boolean>;
  /** The statement has left the connection. */
  onEnd(error: unknown): void;
}

const BATCH_ROWS = 200;
// Most results end sooner than a second connection opens.
const DRAIN_BEFORE_KILL_MS = 50;
// By default the server drops a client that has not read for a minute, which a slow consumer soon is.
const WAIT_FOR_READER = 'set @artery_timeout = @@session.net_write_timeout, session net_write_timeout = 86400';
const RESTORE_TIMEOUT = 'set session net_write_timeout = @artery_timeout';

/**
 * The server sends a result in one piece, so back-pressure is a paused socket. When another statement needs the
 * connection, the rest of the result flows into a spool.
 */
export class MysqlCursor<Row> implements DriverCursor<Row> {
  droppedSets = 0;
  private readonly spool = new RowSpool();
  private batch: Cells[] = [];
  private fields: readonly FieldPacket[] | undefined;
  private readRow!: (cells: Cells) => Row;
  private failure: { error: unknown } | undefined;
  private ended = false;
  private paused = false;
  private spooling = false;
  private discarding = false;
  private killing: Promise<void> | undefined;
  private restored: Promise<unknown> | undefined;
  private command: object | undefined;
  private unwatch: (() => void) | undefined;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly connection: PoolConnection,
    private readonly session: MysqlSession,
    private readonly execution: Execution,
    private readonly owner: CursorOwner<Row>,
  ) {}

  async open(): Promise<void> {
    this.connection.on('error', this.end);
    try {
      await this.session.run(WAIT_FOR_READER);
      this.start();
    } catch (error) {
      this.end(error);
    }
    await this.until(() => this.fields !== undefined || this.ended);
    try {
      if (this.failure && !this.fields) throw this.failure.error;
      this.readRow = this.owner.reader(this.fields ?? []);
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  async read(): Promise<Row[]> {
    if (this.spool.isEmpty) this.flow();
    await this.until(() => !this.spool.isEmpty || this.batch.length > 0 || this.ended);
    const batch = this.spool.shift() ?? this.batch.splice(0);
    if (batch.length === 0 && this.failure) throw this.failure.error;
    return batch.map((cells) => this.readRow(cells));
  }

  async close(): Promise<void> {
    this.discard();
    const timer = setTimeout(() => void this.kill(), DRAIN_BEFORE_KILL_MS);
    await this.until(() => this.ended);
    clearTimeout(timer);
    await this.restored;
  }

  /** Resolves when the statement has left the connection. */
  setAside(): Promise<void> {
    this.spooling = true;
    this.flow();
    return this.until(() => this.ended);
  }

  cancel(): Promise<void> {
    return this.abort(interruption({ mayHaveRun: this.command !== undefined }));
  }

  private start(): void {
    if (this.failure) throw this.failure.error;
    let resultSets = 0;
    const command = (this.command = this.connection.execute(this.execution.options));
    command.on('fields', (fields: readonly FieldPacket[] | undefined) => {
      if (++resultSets === 1) this.fields = fields;
      else if (fields) this.droppedSets++;
      this.wake();
    });
    command.on('result', (cells: unknown) => {
      if (resultSets === 1 && Array.isArray(cells)) this.take(cells);
    });
    command.on('error', this.end);
    command.on('end', () => this.end());
    this.restored = this.session.run(RESTORE_TIMEOUT).catch(() => undefined);
    this.unwatch = watchCommands(this.connection, ({ name }) => {
      if (name === 'Quit') void this.abort(new ConnectionError('The pool was closed while the stream was open.'));
      else void this.setAside();
    });
  }

  private take(cells: Cells): void {
    if (this.discarding) return;
    if (this.batch.push(cells) === 1) this.wake();
    if (this.batch.length < BATCH_ROWS) return;
    if (!this.spooling) return this.pause();
    try {
      this.spool.push(this.batch);
      this.batch = [];
    } catch (error) {
      void this.abort(error);
    }
  }

  private readonly end = (error?: unknown): void => {
    if (this.ended) return;
    this.ended = true;
    if (error) this.failure ??= { error };
    this.connection.off('error', this.end);
    this.unwatch?.();
    // Not from inside mysql2's handling of this command, which must leave the queue before the next one joins it.
    queueMicrotask(() => {
      this.flow();
      this.owner.onEnd(error);
      this.execution.settle(error ? undefined : this.command);
    });
    this.wake();
  };

  private abort(error: unknown): Promise<void> {
    if (this.ended) return Promise.resolve();
    this.failure ??= { error };
    const killing = this.kill();
    this.discard();
    return killing;
  }

  discard(): void {
    this.discarding = true;
    this.batch = [];
    this.spool.clear();
    this.flow();
  }

  /** Kills the cursor's statement. The socket is paused, so no other statement can start and be killed in its place. */
  private kill(): Promise<void> {
    if (this.ended) return Promise.resolve();
    this.pause();
    return (this.killing ??= this.owner.kill().then((killed) => {
      this.killing = undefined;
      if (killed) this.flow();
      else sever(this.connection);
    }));
  }

  private pause(): void {
    this.paused = true;
    this.connection.pause();
  }

  private flow(): void {
    if (!this.paused || this.killing) return;
    this.paused = false;
    this.connection.resume();
  }

  private async until(ready: () => boolean): Promise<void> {
    while (!ready()) await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  private wake(): void {
    for (const resolve of this.waiting.splice(0)) resolve();
  }
}
