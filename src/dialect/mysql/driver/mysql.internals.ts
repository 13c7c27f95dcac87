import type { Socket } from 'node:net';
import type {
  Connection,
  ConnectionOptions,
  FieldPacket,
  PoolConnection,
  PrepareStatementInfo,
  QueryOptions,
} from 'mysql2';
import type { DataSource } from 'typeorm';

/** Makes a parameter that mysql2 sends with the given protocol type. */
export interface TypedParameters {
  readonly BIGINT: (value: number | bigint) => unknown;
  readonly NEWDECIMAL: (value: string) => unknown;
}

export interface MysqlDriver {
  readonly Connection: new (options: { config: object }) => Connection;
  readonly ConnectionConfig?: new (options: object) => { connectAttributes?: { _client_version?: string } };
  readonly TypedParameter: TypedParameters;
}

/** A command in a connection's queue. */
export interface Command {
  /** Its class in mysql2, such as `'Query'`. `'Quit'` is the pool's goodbye. */
  readonly name: string;
  /** The statement that it runs, if it runs one. */
  readonly text: string | undefined;
}

interface CommandInternals {
  sql?: string;
  statement?: { query: string; parameters: FieldPacket[] };
}

interface PoolInternals {
  config: { connectionConfig: ConnectionOptions };
}

interface TypeOrmDriverInternals {
  pool?: PoolInternals;
  poolCluster?: { _nodes: { MASTER?: { pool: PoolInternals } } };
  createConnectionOptions(options: object, credentials: object): ConnectionOptions;
}

const MULTI_STATEMENTS_FLAG = 0x10000;

interface ConnectionInternals {
  config: { clientFlags: number };
  _handshakePacket?: { serverVersion: string };
  stream: Socket;
  _command?: object | null;
  addCommand: (command: object) => unknown;
}

/** The copy of mysql2 that TypeORM loaded or was given. Artery does not import one, since an app may have none. */
export function loadedDriver(dataSource: DataSource): MysqlDriver {
  return (dataSource.driver as unknown as { mysql: MysqlDriver }).mysql;
}

/** mysql2 exports no version, but tells it to the server. Early releases do not. */
export function versionOf(driver: MysqlDriver): string | undefined {
  return driver.ConnectionConfig && new driver.ConnectionConfig({}).connectAttributes?._client_version;
}

/**
 * The options as mysql2 has merged them from TypeORM's own, `extra` and `extra.uri`. Replicas get the same as the
 * primary. Before the DataSource has a pool, they are merged here in the way that the pool will merge them.
 */
export function connectionConfig(dataSource: DataSource): ConnectionOptions {
  const driver = dataSource.driver as unknown as TypeOrmDriverInternals;
  const pool = driver.pool ?? driver.poolCluster?._nodes.MASTER?.pool;
  if (pool) return pool.config.connectionConfig;
  const options = dataSource.options as { replication?: { master: object } };
  const given = driver.createConnectionOptions(options, options.replication?.master ?? options);
  const { ConnectionConfig } = loadedDriver(dataSource);
  return ConnectionConfig ? (new ConnectionConfig(given) as ConnectionOptions) : given;
}

/** What the server says that it is. TypeORM's type `mysql` is used for both. */
export function isMariadb(connection: PoolConnection): boolean {
  return /mariadb/i.test((connection as unknown as ConnectionInternals)._handshakePacket?.serverVersion ?? '');
}

export function allowsMultipleStatements(connection: PoolConnection): boolean {
  return ((connection as unknown as ConnectionInternals).config.clientFlags & MULTI_STATEMENTS_FLAG) !== 0;
}

/**
 * mysql2 finds a prepared statement by these three options, and takes any truthy `rowsAsArray` for true. So `id`, from 1
 * up, tells apart statements of one text, and keeps them apart from those that the app prepares itself.
 */
export function statementKey(sql: string, id: number): QueryOptions {
  return { sql, nestTables: false, rowsAsArray: id as unknown as boolean };
}

/** The types that the server inferred when it prepared the statement that `connection.execute` ran. */
export function parametersOf(command: object): readonly FieldPacket[] | undefined {
  return (command as CommandInternals).statement?.parameters;
}

/** Opens a connection outside the pool. It copies the pooled connection's config, to reach the same replica. */
export function connectBeside(connection: PoolConnection, driver: MysqlDriver): Connection {
  const config = Object.create(Object.getPrototypeOf(connection.config) as object) as object;
  return new driver.Connection({ config: Object.assign(config, connection.config) });
}

/** Whether a statement is under way, whoever sent it. */
export function isBusy(connection: PoolConnection): boolean {
  return Boolean((connection as unknown as ConnectionInternals)._command);
}

/** mysql2's `destroy` only half closes the socket, and leaves running commands without an answer. */
export function sever(connection: Connection): void {
  const error = Object.assign(new Error('The connection was closed'), { code: 'PROTOCOL_CONNECTION_LOST' });
  connection.destroy();
  (connection as unknown as ConnectionInternals).stream.destroy(error);
}

/**
 * Tells of each command that joins this one connection's queue, whoever sends it, until the returned function is
 * called. mysql2 has no event for that.
 */
export function watchCommands(connection: PoolConnection, listener: (command: Command) => void): () => void {
  const internals = connection as unknown as ConnectionInternals;
  const { addCommand } = internals;
  const watching = (command: object): unknown => {
    const { sql, statement } = command as CommandInternals;
    const added = addCommand.call(connection, command);
    listener({ name: command.constructor.name, text: sql ?? statement?.query });
    return added;
  };
  internals.addCommand = watching;
  return () => {
    // A connection that closes puts its own function here.
    if (internals.addCommand === watching) internals.addCommand = addCommand;
  };
}

/** mysql2's types leave out what the server tells of a prepared statement. */
export function preparedFields(statement: PrepareStatementInfo): readonly FieldPacket[] {
  return (statement as unknown as { columns: FieldPacket[] }).columns;
}
