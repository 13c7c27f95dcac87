import type { DataSourceOptions } from 'typeorm';

/** A connection made with the bare driver, so it takes that driver's placeholders and gives its values. */
export interface DirectConnection {
  query(sql: string, values?: unknown[]): Promise<any[]>;
  close(): Promise<void>;
}

interface Address {
  url?: string;
  host?: string;
  port?: number;
  username?: string;
  password?: string;
  database?: string;
}

export function connectDirectly(options: DataSourceOptions): Promise<DirectConnection> {
  if (options.type === 'postgres') return connectToPostgres(options as Address);
  if (options.type === 'better-sqlite3') return connectToSqlite(options.database);
  return connectToMysql(options as Address);
}

export async function runDirectly(options: DataSourceOptions, statements: string[]): Promise<void> {
  if (statements.length === 0) return;
  const connection = await connectDirectly(options);
  try {
    for (const statement of statements) await connection.query(statement);
  } finally {
    await connection.close();
  }
}

async function connectToPostgres({ url, host, port, username, password, database }: Address) {
  const { default: pg } = await import('pg');
  let client: InstanceType<typeof pg.Client> | undefined;
  let connected: Promise<unknown>;
  return {
    async query(sql: string, values?: unknown[]) {
      if (!client) {
        client = new pg.Client(url ?? { host, port, user: username, password, database });
        // Fault tests end this session along with the app's; the next query opens another.
        client.on('error', () => (client = undefined));
        connected = client.connect();
        connected.catch(() => (client = undefined));
      }
      const current = client;
      await connected;
      return [await current.query(sql, values)].flat().at(-1)!.rows;
    },
    close: async () => client?.end(),
  };
}

async function connectToMysql({ url, host, port, username, password, database }: Address) {
  const { createConnection } = await import('mysql2/promise');
  const address = url ? { uri: url } : { host, port, user: username, password, database };
  const connection = await createConnection({ ...address, multipleStatements: true });
  return {
    async query(sql: string, values?: unknown[]) {
      const [rows] = await connection.query(sql, values);
      return Array.isArray(rows) ? rows : [];
    },
    close: () => connection.end(),
  };
}

async function connectToSqlite(file: string) {
  const { default: Sqlite } = await import('better-sqlite3');
  const database = new Sqlite(file);
  database.pragma('synchronous = off');
  return {
    async query(sql: string, values: unknown[] = []) {
      let statement;
      try {
        statement = database.prepare(sql);
      } catch (error) {
        if (!String(error).includes('more than one statement')) throw error;
        database.exec(sql);
        return [];
      }
      if (statement.reader) return statement.all(...values);
      statement.run(...values);
      return [];
    },
    close: async () => void database.close(),
  };
}
