import type { Socket } from 'node:net';
import type { Connection, FieldPacket, PoolConnection, PrepareStatementInfo } from 'mysql2';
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

interface ConnectionInternals {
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

/** A connection outside the pool to the same server: only the pooled one's config knows which replica that is. */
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
 * called. `quit` is the pool's goodbye. mysql2 has no event for either.
 */
export function watchCommands(connection: PoolConnection, listener: (quit: boolean) => void): () => void {
  const internals = connection as unknown as ConnectionInternals;
  const { addCommand } = internals;
  const watching = (command: object): unknown => {
    const added = addCommand.call(connection, command);
    listener(command.constructor.name === 'Quit');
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
