// What the soak needs of a database: a connection of its own, and a way to find and kill the app's sessions.
import mysql from 'mysql2/promise';
import pg from 'pg';

export function connectAdmin(url) {
  return url.startsWith('postgres') ? connectToPostgres(url) : connectToMysql(url);
}

async function connectToPostgres(url) {
  const client = new pg.Client(url);
  await client.connect();
  const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows;
  const sessions = `pg_stat_activity
    where datname = current_database() and backend_type = 'client backend' and pid <> pg_backend_pid()`;
  await rows(`alter database "${client.database}" set deadlock_timeout = '20ms'`);
  return {
    type: 'postgres',
    rows,
    sessions: `select pid from ${sessions} order by pid`,
    openTransactions: `select count(*) from ${sessions} and state like 'idle in transaction%'`,
    kill: async (id) => (await rows(`select pg_terminate_backend(${id})`))[0][0],
    heldConnections: ({ master }) => master.totalCount - master.idleCount,
    end: () => client.end(),
  };
}

async function connectToMysql(url) {
  const connection = await mysql.createConnection({ uri: url, rowsAsArray: true });
  const rows = async (text) => (await connection.query(text))[0];
  const sessions = 'select id from information_schema.processlist where db = database() and id <> connection_id()';
  return {
    type: 'mysql',
    rows,
    sessions: `${sessions} order by id`,
    openTransactions: `select count(*) from information_schema.innodb_trx where trx_mysql_thread_id in (${sessions})`,
    // The session may have ended by itself.
    kill: (id) => rows(`kill connection ${id}`).then(Boolean, () => false),
    heldConnections: ({ pool }) => pool._allConnections.length - pool._freeConnections.length,
    end: () => connection.end(),
  };
}
