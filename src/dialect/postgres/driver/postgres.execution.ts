import type { Cells, DriverRequest, DriverResult } from '../../driver-connection.js';
import type { PostgresColumns } from './postgres.columns.js';
import type { Conversation } from './postgres.exchange.js';
import type { PgClient, PgField } from './postgres.internals.js';
import type { MessageWriter } from './postgres.message-writer.js';
import type { PreparedStatements, ServerStatement } from './postgres.statements.js';

export interface ExecutionHost {
  readonly client: PgClient;
  readonly statements: PreparedStatements;
  readonly writer: MessageWriter;
  readonly columns: PostgresColumns;
  /** Whether the server has begun to run the statement that it is answering. */
  readonly isBound: boolean;
  converse(conversation: Conversation): void;
}

// What a statement that is gone (26), or whose columns or parameter types a migration changed (0A, 22, 42), can raise.
const MAY_BE_STALE = /^(?:26|0A|22|42)/;

/** Runs one statement, and decodes each row as it arrives. */
export class Execution<Row> implements Conversation {
  readonly text: string;
  readonly values: readonly unknown[];
  private statement: ServerStatement | undefined;
  private reused = false;
  private read: ((cells: Cells) => Row) | undefined;
  private rows: Row[] = [];
  private affected = 0;

  constructor(
    private readonly host: ExecutionHost,
    private readonly request: DriverRequest<Row>,
    private readonly encoded: readonly unknown[],
    private named: boolean,
    private readonly resolve: (result: DriverResult<Row>) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    this.text = request.text;
    this.values = request.values;
  }

  send(): void {
    const { statements, writer } = this.host;
    const known = this.named ? statements.find(this.text) : undefined;
    const statement = known ?? (this.named ? statements.add(this.text) : { name: '', text: this.text, fields: [] });
    this.statement = statement;
    this.reused = known !== undefined;
    if (known && !statements.hasCloses) return writer.run(statement.name, this.encoded);
    const connection = writer.direct();
    connection.stream.cork();
    statements.sendCloses(connection);
    if (!known) {
      connection.parse({ name: statement.name, text: this.text });
      connection.describe({ type: 'S', name: statement.name });
    }
    writer.run(statement.name, this.encoded);
    connection.stream.uncork();
  }

  onFields(fields: readonly PgField[]): void {
    this.statement!.fields = fields;
  }

  onRow(cells: Cells): void {
    this.rows.push((this.read ??= this.reader())(cells));
  }

  onComplete(tag: string): void {
    this.read ??= this.reader();
    this.affected = Number(tag.slice(tag.lastIndexOf(' ') + 1)) || 0;
  }

  onEnd(error: unknown): void {
    if (!error) return this.resolve({ rows: this.rows, affected: this.affected });
    const { code, severity } = error as { code?: string; severity?: string };
    const mayBeStale = severity !== undefined && !this.host.isBound && MAY_BE_STALE.test(code ?? '');
    if (this.named && this.statement && (mayBeStale || !this.reused)) this.host.statements.forget(this.statement);
    if (!mayBeStale || !this.reused) return this.reject(error);

    // It never ran, and only a statement outside a transaction is named, so nothing is the worse for its failure.
    this.named = false;
    this.read = undefined;
    this.rows = [];
    this.host.converse(this);
  }

  private reader(): (cells: Cells) => Row {
    const statement = this.statement!;
    const { client, columns } = this.host;
    if (!statement.columns?.isCurrent(client)) statement.columns = columns.of(statement.fields, client);
    return this.request.reader(statement.columns.columns);
  }
}
