import type { Cells, ResultColumn, DriverConnection, DriverCursor, DriverRequest } from '../../driver-connection.js';

const FIRST_FETCH = 50;
const MAX_FETCH = 2000;
const CHARACTERS_A_FETCH = 500_000;

/**
 * A declared cursor. Unlike a suspended portal it leaves the connection free between two reads, so that a transaction
 * can write while it streams, and it works through a pooler.
 */
export class PostgresCursor<Row> implements DriverCursor<Row> {
  private size = FIRST_FETCH;
  private exhausted = false;

  private constructor(
    private readonly connection: DriverConnection,
    private readonly name: string,
    private readonly request: DriverRequest<Row>,
  ) {}

  static async open<Row>(
    connection: DriverConnection,
    name: string,
    request: DriverRequest<Row>,
  ): Promise<PostgresCursor<Row>> {
    const cursor = new PostgresCursor(connection, name, request);
    try {
      if (!request.inTransaction) await cursor.command('begin');
      await cursor.command(`declare ${name} no scroll cursor for ${request.text}`, request.values, request.before);
    } catch (error) {
      if (!request.inTransaction) await cursor.command('rollback').catch(() => connection.destroy());
      throw error;
    }
    return cursor;
  }

  async read(): Promise<Row[]> {
    if (this.exhausted) return [];
    let characters = 1;
    const reader = (columns: readonly ResultColumn[]): ((cells: Cells) => Row) => {
      const read = this.request.reader(columns);
      return (cells) => {
        for (const cell of cells) characters += (cell as string | null)?.length ?? 0;
        return read(cells);
      };
    };
    const text = `fetch ${this.size} from ${this.name}`;
    // A fetch reads the settings as they are then, and others may have changed those of a shared transaction.
    const before = this.request.inTransaction ? this.request.before : undefined;
    const { rows } = await this.connection.execute({
      text,
      values: [],
      before,
      prepare: false,
      inTransaction: true,
      reader,
    });
    this.exhausted = rows.length < this.size;
    // Wide rows come in smaller batches, so that memory stays flat whatever they hold.
    this.size = Math.min(MAX_FETCH, Math.ceil((CHARACTERS_A_FETCH * rows.length) / characters));
    return rows;
  }

  async close(): Promise<void> {
    if (this.request.inTransaction) return this.command(`close ${this.name}`);
    // After a failed fetch, the server takes this for a rollback.
    return this.command('commit');
  }

  private async command(
    text: string,
    values: readonly unknown[] = [],
    before?: DriverRequest<Row>['before'],
  ): Promise<void> {
    await this.connection.execute({
      text,
      values,
      before,
      prepare: false,
      inTransaction: true,
      reader: () => () => undefined,
    });
  }
}
