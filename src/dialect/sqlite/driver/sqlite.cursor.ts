import { ConnectionError } from '../../../errors/database.errors.js';
import type { Cells, DriverCursor } from '../../driver-connection.js';
import { RowSpool } from '../../row-spool.js';

const BATCH_ROWS = 200;

/** Steps through a statement as its rows are asked for, until the connection is needed for a write. */
export class SqliteCursor<Row> implements DriverCursor<Row> {
  private readonly spool = new RowSpool();
  private readRow!: (cells: Cells) => Row;
  private running = true;
  private failure: { error: unknown } | undefined;

  constructor(
    private readonly rows: Iterator<Cells>,
    private readonly createReader: () => (cells: Cells) => Row,
    private readonly onStop: () => void,
  ) {}

  /** The first step fixes what the statement sees, and which columns it has. */
  start(): void {
    this.fetch();
    try {
      if (this.failure && this.spool.isEmpty) throw this.failure.error;
      this.readRow = this.createReader();
    } catch (error) {
      this.stop();
      throw error;
    }
  }

  async read(): Promise<Row[]> {
    // Nothing here waits for I/O, so a long stream would otherwise starve every timer and socket.
    await new Promise((resolve) => setImmediate(resolve));
    if (this.spool.isEmpty && this.running) this.fetch();
    const batch = this.spool.shift();
    if (!batch && this.failure) throw this.failure.error;
    return batch?.map((cells) => this.readRow(cells)) ?? [];
  }

  close(): Promise<void> {
    return Promise.resolve(this.discard());
  }

  discard(): void {
    this.stop();
    this.spool.clear();
  }

  /** Reads the statement to its end, so that it no longer holds the connection. */
  setAside(): void {
    while (this.running) this.fetch();
  }

  abort(): void {
    this.failure = { error: new ConnectionError('The database was closed while the stream was open.') };
    this.stop();
  }

  /** Never throws: it also runs inside other callers' statements, and its failure belongs to the stream. */
  private fetch(): void {
    try {
      const batch: Cells[] = [];
      while (this.running && batch.length < BATCH_ROWS) {
        const step = this.rows.next();
        if (step.done) this.stop();
        else batch.push(step.value);
      }
      if (batch.length > 0) this.spool.push(batch);
    } catch (error) {
      this.failure = { error };
      this.stop();
    }
  }

  private stop(): void {
    if (!this.running) return;
    this.running = false;
    this.rows.return?.();
    this.onStop();
  }
}
