import type {
  Cells,
  ResultColumn,
  DriverConnection,
  DriverCursor,
  DriverRequest,
  DriverResult,
} from '../../driver-connection.js';
import { sendCancelRequest } from './postgres.cancel.js';
import type { PostgresColumns } from './postgres.columns.js';
import { PostgresCursor } from './postgres.cursor.js';
import { DataRowReader } from './postgres.data-row-reader.js';
import type { Conversation, ExchangeClass } from './postgres.exchange.js';
import { Execution, type ExecutionHost } from './postgres.execution.js';
import type { PgClient, PgField } from './postgres.internals.js';
import { MessageWriter } from './postgres.message-writer.js';
import type { PostgresParameters, TypeSource } from './postgres.parameters.js';
import { PreparedStatements } from './postgres.statements.js';

/** What the connections of one DataSource share. */
export interface ConnectionTools {
  readonly Exchange: ExchangeClass;
  readonly columns: PostgresColumns;
  readonly parameters: PostgresParameters;
}

const ignore = (): void => undefined;

export class PostgresDriverConnection implements DriverConnection, ExecutionHost, TypeSource {
  readonly statements = new PreparedStatements();
  readonly columns: PostgresColumns;
  readonly writer: MessageWriter;
  isBound = false;
  /** Whether the connection is one server session. Behind a pooler it is not, and nothing stays prepared. */
  private direct: boolean | undefined;
  private probe: Promise<void> | undefined;
  private describedOids: readonly number[] = [];
  private readonly rowReader: DataRowReader | undefined;
  private cursorCount = 0;
  private lastInLine: Promise<void> = Promise.resolve();
  private readonly pipelinedByApp: boolean | undefined;

  constructor(
    readonly client: PgClient,
    private readonly tools: ConnectionTools,
  ) {
    this.columns = tools.columns;
    this.writer = new MessageWriter(client.connection);
    this.rowReader = DataRowReader.on(client.connection.stream);
    this.pipelinedByApp = client.pipeline;
    client.connection.on('parameterDescription', ({ dataTypeIDs }) => (this.describedOids = dataTypeIDs));
    client.connection.on('bindComplete', () => (this.isBound = true));
    client.connection.on('readyForQuery', () => (this.isBound = false));
    // pg emits a second error when the socket of a failed connection closes, and by then nobody may be listening.
    client.on('error', ignore);
  }

  execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    // In a transaction a stale statement could not be tried again, since its failure ends the transaction.
    const named = request.prepare && !request.inTransaction;
    const isShared = this.writer.gathers;
    if (this.direct === undefined && (named || isShared)) {
      return (this.probe ??= this.detectPooler()).then(() => this.execute(request));
    }
    if (this.direct || !isShared) return this.run(request, named && this.direct === true);
    const result = this.lastInLine.then(() => this.run(request, false));
    this.lastInLine = result.then(ignore, ignore);
    return result;
  }

  /**
   * A pooler gives its server connection away at the end of one statement, also when half of the next has reached it. The
   * other half would then run whatever statement another server connection holds.
   */
  get refusesPipelining(): boolean {
    return this.direct === false;
  }

  private run<Row>(request: DriverRequest<Row>, named: boolean): Promise<DriverResult<Row>> {
    return new Promise((resolve, reject) => {
      const { parameters } = this.tools;
      const fail = (error: unknown): void => {
        parameters.forget(request.text);
        reject(error as Error);
      };
      const send = (encoded: unknown[]): void =>
        this.converse(new Execution(this, request, encoded, named, resolve, fail));
      try {
        const encoded = parameters.encode(request.text, request.values);
        if (encoded) return send(encoded);
      } catch {
        // The types that refused the value may be from before a migration, so that they are learnt again.
      }
      parameters
        .learn(request.text, this)
        .then((types) => send(parameters.encode(request.text, request.values, types)!))
        .catch(reject);
    });
  }

  openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    return PostgresCursor.open(this, `artery_cursor_${++this.cursorCount}`, request);
  }

  async describe(text: string): Promise<readonly ResultColumn[]> {
    return this.columns.of((await this.parse(text)).fields, this.client).columns;
  }

  async parameterOids(text: string): Promise<readonly number[]> {
    return (await this.parse(text)).oids;
  }

  async lookUp(text: string, values: readonly unknown[] = []): Promise<Cells[]> {
    const reader = () => (cells: Cells) => cells;
    return (await this.run({ text, values, prepare: false, inTransaction: false, reader }, false)).rows;
  }

  async cancel(): Promise<void> {
    // A request that was not confirmed may still arrive, and would stop the next caller's statement.
    if (!(await sendCancelRequest(this.client))) this.destroy();
  }

  destroy(): void {
    // pg's pool drops a client that is ending, and `end` alone would wait for a server that no longer answers.
    this.client.end().catch(ignore);
    this.client.connection.stream.destroy();
  }

  setPipelined(pipelined: boolean): void {
    this.client.pipeline = pipelined || this.pipelinedByApp;
    this.writer.gathers = pipelined;
  }

  converse(conversation: Conversation): void {
    this.client.query(new this.tools.Exchange(conversation, this.rowReader));
  }

  /** A pooler hands out a process id of its own making, since its client has no one backend. */
  private async detectPooler(): Promise<void> {
    try {
      const [[backend]] = await this.lookUp('select pg_catalog.pg_backend_pid()');
      this.direct = Number(backend) === this.client.processID;
    } finally {
      this.probe = undefined;
    }
  }

  private parse(text: string): Promise<{ fields: readonly PgField[]; oids: readonly number[] }> {
    return new Promise((resolve, reject) => {
      let fields: readonly PgField[] = [];
      this.converse({
        text,
        values: [],
        send: () => {
          const connection = this.writer.direct();
          connection.stream.cork();
          connection.parse({ name: '', text });
          connection.describe({ type: 'S', name: '' });
          connection.sync();
          connection.stream.uncork();
        },
        onFields: (described) => (fields = described),
        onRow: ignore,
        onComplete: ignore,
        onEnd: (error) => (error ? reject(error as Error) : resolve({ fields, oids: this.describedOids })),
      });
    });
  }
}
