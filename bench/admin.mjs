/** A connection for what is not timed. `query` takes several statements, and `rows` one select. */
export async function connectAdmin(url) {
  if (url.startsWith('postgres:')) {
    const client = new (await import('pg')).default.Client(url);
    await client.connect();
    const query = (text) => client.query(text);
    return { query, rows: async (text) => (await query(text)).rows, end: () => client.end() };
  }
  if (url.startsWith('mysql:')) {
    const connection = await (await import('mysql2/promise')).createConnection({ uri: url, multipleStatements: true });
    const query = async (text) => (await connection.query(text))[0];
    return { query, rows: query, end: () => connection.end() };
  }
  const file = new (await import('better-sqlite3')).default(url);
  // The default journal makes every read lock the file and look at it again, which would hide the cost of the client.
  file.pragma('journal_mode = wal');
  return { query: (text) => file.exec(text), rows: (text) => file.prepare(text).all(), end: () => file.close() };
}
