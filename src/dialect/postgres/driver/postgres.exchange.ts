import type { DataRowReader } from './postgres.data-row-reader.js';
import { abandonSocket } from './postgres.failure.js';
import type { PgConnection, PgField, PgModule } from './postgres.internals.js';

/** One round trip: the messages to send, and what to do with the answer. pg calls it from the socket's callback. */
export interface Conversation {
  /** Its last statement, which is what a tracing library sees. */
  readonly request: { readonly text: string; readonly values: readonly unknown[] };
  /** Writes the messages, up to and including Sync. */
  send(): void;
  onFields(fields: readonly PgField[]): void;
  onRow(cells: readonly (string | null)[]): void;
  /** `tag` is the server's `UPDATE 3`. */
  onComplete(tag: string): void;
  onEnd(error: unknown): void;
}

export type ExchangeClass = new (conversation: Conversation, rowReader: DataRowReader | undefined) => object;

/**
 * Adapts a conversation to pg's client. It extends pg's own Query, since pipeline mode takes nothing else, and ends
 * through `callback`, which is what tracing libraries and pg's `query_timeout` wrap.
 */
export function defineExchange(pg: PgModule): ExchangeClass {
  return class Exchange extends pg.Query {
    declare callback: (error: unknown, result?: object) => void;
    declare values: readonly unknown[];

    constructor(
      readonly conversation: Conversation,
      private readonly rowReader: DataRowReader | undefined,
    ) {
      // Given an object, pg would copy it by its descriptors, which costs more than all the rest of a short read.
      super(conversation.request.text);
      this.values = conversation.request.values;
      // A function literal here would be allocated in V8's old generation, and keep the rows in memory. So `bind` is
      // used.
      this.callback = conversation.onEnd.bind(conversation);
    }

    submit(connection: PgConnection): null {
      try {
        this.conversation.send();
      } catch (error) {
        // Part of the messages may be on their way.
        abandonSocket(connection.stream, error);
      }
      return null;
    }

    handleRowDescription({ fields }: { fields: PgField[] }): void {
      this.conversation.onFields(fields);
    }

    handleDataRow({ fields, length }: { fields: (string | null)[]; length: number }): void {
      this.conversation.onRow(fields);
      this.rowReader?.follow(length, (cells) => this.conversation.onRow(cells));
    }

    handleCommandComplete({ text }: { text: string }): void {
      this.conversation.onComplete(text);
    }

    handleEmptyQuery(): void {
      this.conversation.onComplete('');
    }

    handleCopyInResponse(connection: PgConnection & { sendCopyFail(reason: string): void }): void {
      // The server ignored the Sync that it got while it waited for data.
      connection.sendCopyFail('Artery does not run COPY FROM STDIN');
      connection.sync();
    }

    handleError(error: unknown): void {
      this.callback(error);
    }

    handleReadyForQuery(): void {
      this.callback(null, this.conversation);
    }
  };
}
