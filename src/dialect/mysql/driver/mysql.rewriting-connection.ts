import type { PoolConnection } from 'mysql2';
import { tokenize } from '../../../sql/lexer.js';
import { readTraits } from '../../../sql/statement-traits.js';
import type { DriverCursor, DriverRequest, DriverResult } from '../../driver-connection.js';
import { expandLists } from '../syntax/mysql.lists.js';
import { MYSQL_SYNTAX, withVariable } from '../syntax/mysql.syntax.js';
import { type ConnectionContext, MysqlDriverConnection } from './mysql.connection.js';

const OUT_OF_SORT_MEMORY = 1038;
// A sort that spills to disk needs room for 15 rows, and by default a value is at most 64 MB. MySQL allocates only
// what it fills, but a large sort fills all that it may, so the small sizes are tried first.
const SORT_BUFFER_SIZES = [8, 64, 1024].map((megabytes) => megabytes * 2 ** 20);

/** Rewrites the statements that are too large for the server's defaults: those with long lists, and sorts of large rows. */
export class MysqlRewritingConnection extends MysqlDriverConnection {
  private readonly timezone: string;
  private cancelRequests = 0;

  constructor(connection: PoolConnection, context: ConnectionContext) {
    super(connection, context);
    this.timezone = context.settings.timezone;
  }

  override execute<Row>(request: DriverRequest<Row>): Promise<DriverResult<Row>> {
    return this.rewritten(request, (sent) => super.execute(sent));
  }

  override openCursor<Row>(request: DriverRequest<Row>): Promise<DriverCursor<Row>> {
    return this.rewritten(request, async (sent) => withFirstBatch(await super.openCursor(sent)));
  }

  override cancel(): Promise<void> {
    this.cancelRequests++;
    return super.cancel();
  }

  /**
   * MySQL sorts JSON and long text along with their row, and fails if a few rows do not fit in `sort_buffer_size`. A query
   * that fails so runs again, with a larger buffer for it alone.
   */
  private async rewritten<Row, Result>(
    request: DriverRequest<Row>,
    run: (sent: DriverRequest<Row>) => Promise<Result>,
  ): Promise<Result> {
    const { cancelRequests } = this;
    const expanded = expandLists(request, this.timezone);
    for (let sent = expanded, retries = 0; ; retries++) {
      try {
        return await run(sent);
      } catch (error) {
        const mayRetry = retries < SORT_BUFFER_SIZES.length && cancelRequests === this.cancelRequests;
        if ((error as { errno?: number })?.errno !== OUT_OF_SORT_MEMORY || !mayRetry || !isQuery(sent.text))
          throw error;
        sent = { ...expanded, text: withVariable(expanded.text, 'sort_buffer_size', SORT_BUFFER_SIZES[retries]) };
      }
    }
  }
}

/** A write is not repeated: a table without transactions keeps what it did before it failed. */
function isQuery(text: string): boolean {
  const code = tokenize(text, MYSQL_SYNTAX).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
  return readTraits(code).verb === 'select';
}

/** A sort fails after the server has sent the columns, so a cursor is known to work only once it has been read. */
async function withFirstBatch<Row>(cursor: DriverCursor<Row>): Promise<DriverCursor<Row>> {
  let unread: Row[][];
  try {
    unread = [await cursor.read()];
  } catch (error) {
    await cursor.close();
    throw error;
  }
  return {
    read: async () => unread.pop() ?? (await cursor.read()),
    get droppedSets() {
      return cursor.droppedSets;
    },
    close: () => cursor.close(),
    discard: () => cursor.discard?.(),
  };
}
