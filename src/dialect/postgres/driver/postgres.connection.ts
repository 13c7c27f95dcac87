// This folder runs statements on a client of pg. The statements of one round trip form a flight (postgres.flight.ts),
// which prepares them where needed and reads their rows. postgres.failure.ts translates the server's errors.
import type {
  Cells,
  DriverConnection,
  DriverCursor,
  DriverOutcome,
  DriverRequest,
  DriverResult,
  LeadingStatement,
  ResultColumn,
} from '../../driver-connection.js';
import { sendCancelRequest } from './postgres.cancel.js';
import type { PostgresColumns } from './postgres.columns.js';
import { PostgresCursor } from './postgres.cursor.js';
import { DataRowReader } from './postgres.data-row-reader.js';
import type { Conversation, ExchangeClass } from './postgres.exchange.js';
import { Execution, type ExecutionHost } from './postgres.execution.js';
import { cellsReader, Flight, Step } from './postgres.flight.js';
import type { StatementGuards } from './postgres.guards.js';
import type { PgClient, PgField } from './postgres.internals.js';
import { MessageWriter } from './postgres.message-writer.js';
import type { PostgresParameters } from './postgres.parameters.js';
import { PreparedStatements } from './postgres.statements.js';

/** What the connections of one DataSource share. */
export interface ConnectionTools {
  readonly Exchange: ExchangeClass;
  readonly columns: PostgresColumns;
  readonly guards: StatementGuards;
  readonly parameters: PostgresParameters;
}

type Requests = readonly DriverRequest<unknown>[];

const ignore = (): void => undefined;

export class PostgresDriverConnection implements DriverConnection, ExecutionHost {
  readonly statements: PreparedStatements;
  readonly columns: PostgresColumns;
  readonly guards: StatementGuards;
  readonly parameters: PostgresParameters;
  readonly writer: MessageWriter;
  descriptions: (readonly number[])[] = [];
  bound = 0;
  isDirect: boolean | undefined;
  private probe: Promise<void> | undefined;
  private cancelling: Promise<void> | undefined;
  private readonly rowReader: DataRowReader | undefined;
  private cursorCount = 0;
  private lastInLine: Promise<void> = Promise.resolve();
  private readonly pipelinedByApp: boolean | undefined;

  constructor(
    readonly client: PgClient,
    private readonly tools: ConnectionTools,
  ) {
    ({ columns: this.columns, guards: this.guards, parameters: this.parameters } = tools);
    this.statements = new PreparedStatements(tools.guards);
    this.writer = new MessageWriter(client.connection);
    this.rowReader = DataRowReader.on(client.connection.stream);
    this.pipelinedByApp = client.pipeline;
    client.connection.on('parameterDescription', ({ dataTypeIDs }) => this.descriptions.push(dataTypeIDs));
    client.connection.on('bindComplete', () => this.bound++);
    client.connection.on('readyForQuery', () => {
      this.bound = 0;
      if (this.descriptions.length > 0) this.descriptions = [];
    });
    // pg emits a second error when the socket of a failed connection closes, and by then nobody may be listening.
    client.on('error', ignore);
  }

  execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    return new Promise((resolve, reject) => {
      this.start([request], ([outcome]) =>
        'error' in outcome! ? reject(outcome.error as Error) : resolve(outcome as DriverResult<Row>),
      );
    });
  }

  executeAll(requests: Requests): Promise<DriverOutcome[]> {
    return new Promise((resolve) => this.start(requests, resolve));
  }

  /** PgBouncer may switch server connections in the middle of a pipelined statement, so pipelining is off behind it. */
  get refusesPipelining(): boolean {
    return this.isDirect === false;
  }

  isRunning(request: DriverRequest<unknown>): boolean {
    return this.client._activeQuery?.conversation?.request === request;
  }

  openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    return PostgresCursor.open(this, `artery_cursor_${++this.cursorCount}`, request);
  }

  async describe(text: string, before: readonly LeadingStatement[] = []): Promise<readonly ResultColumn[]> {
    const unprepared = { values: [], prepare: false, inTransaction: false, reader: cellsReader };
    const leading = before.map(
      ({ text, values = [] }) =>
        new Step({ ...unprepared, text }, this.parameters.encode(text, values, undefined, undefined), false),
    );
    const step = new Step({ ...unprepared, text }, undefined, false);
    const fields = await new Promise<readonly PgField[]>((resolve, reject) => {
      this.converse(
        new Flight(this, [...leading, step], {
          onAnswer: (_, failure) => (failure ? reject(failure.error as Error) : resolve(step.statement.fields)),
        }),
      );
    });
    return this.columns.of(fields, this.client).columns;
  }

  lookUp(text: string, values: readonly unknown[] = []): Promise<Cells[]> {
    const request = { text, values, prepare: false, inTransaction: false, reader: cellsReader };
    return new Promise((resolve, reject) => {
      new Execution(this, [request], ([outcome]) =>
        'error' in outcome! ? reject(outcome.error as Error) : resolve(outcome!.rows as Cells[]),
      ).send();
    });
  }

  /** The statements of one flight run out of time together, and share one request. */
  cancel(): Promise<void> {
    return (this.cancelling ??= sendCancelRequest(this.client).then((isConfirmed) => {
      this.cancelling = undefined;
      // A request that was not confirmed may still arrive, and would stop the next caller's statement.
      if (!isConfirmed) this.destroy();
    }));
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

  private start(requests: Requests, done: (outcomes: DriverOutcome[]) => void): void {
    const isShared = this.writer.gathers;
    if (this.isDirect === undefined && (isShared || mayBeKept(requests[0]))) {
      (this.probe ??= this.detectPooler()).then(
        () => this.start(requests, done),
        (error: unknown) => done([{ error, isLeading: requests[0].before !== undefined }]),
      );
    } else if (this.isDirect || !isShared) {
      new Execution(this, requests, done).send();
    } else {
      const run = (): Promise<DriverOutcome[]> =>
        new Promise((resolve) => new Execution(this, requests, resolve).send());
      this.lastInLine = this.lastInLine.then(run).then(done);
    }
  }

  /**
   * Detects a pooler such as PgBouncer by the process id, which a pooler makes up because a client has no fixed
   * backend.
   */
  private async detectPooler(): Promise<void> {
    try {
      const [[backend]] = await this.lookUp('select pg_catalog.pg_backend_pid()');
      this.isDirect = Number(backend) === this.client.processID;
    } finally {
      this.probe = undefined;
    }
  }
}

/** Inside a transaction the probe takes a snapshot, so it must not precede `set transaction`, which has no values. */
function mayBeKept({ prepare, inTransaction, before, values }: DriverRequest<unknown>): boolean {
  if (!prepare) return false;
  return !inTransaction || before?.[0]?.begins === true || (prepare === 'always' && values.length > 0 && !before);
}
