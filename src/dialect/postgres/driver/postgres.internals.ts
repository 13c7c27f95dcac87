import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { DataSource } from 'typeorm';

// pg has no public way to describe a statement, close a prepared one, or decode a row straight into an object. Its
// documented "submittable" queries get the protocol connection, whose members are typed here and used nowhere else
// than in this folder.

export interface PgField {
  readonly name: string;
  readonly dataTypeID: number;
}

export interface PgConnection {
  readonly stream: Socket;
  sync(): void;
  on(event: 'bindComplete' | 'readyForQuery', listener: () => void): void;
  on(event: 'parameterDescription', listener: (message: { dataTypeIDs: number[] }) => void): void;
}

export interface PgClient {
  readonly connection: PgConnection;
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
  readonly ssl: boolean | ConnectionOptions;
  /** Absent in older versions. */
  readonly sslNegotiation?: 'postgres' | 'direct';
  /** pg reads it on every query, so that a pooled client can pipeline for a while. Absent in older versions. */
  pipeline?: boolean;
  /** The query whose answer comes next, in the versions that can pipeline. */
  readonly _activeQuery?: { readonly conversation?: { readonly request: object } } | null;
  query(query: object): unknown;
  getTypeParser(oid: number, format: 'text'): (text: string) => unknown;
  end(): Promise<void>;
  on(event: 'error', listener: () => void): void;
}

export interface PgModule {
  readonly Client: new () => PgClient;
  readonly Query: new (text: string) => { prepare(connection: object): void };
}

/** The copy of pg that the DataSource uses. */
export function pgModuleOf(dataSource: DataSource): PgModule {
  return (dataSource.driver as unknown as { postgres: PgModule }).postgres;
}

/** pg's own encoder of values, so that dates and arrays go as they do through TypeORM. Few versions export it. */
export function valueEncoderOf(pg: PgModule): (value: unknown) => unknown {
  let encoder!: (value: unknown) => unknown;
  const ignore = (): void => undefined;
  new pg.Query('').prepare({
    bind: ({ valueMapper }: { valueMapper: typeof encoder }) => (encoder = valueMapper),
    parse: ignore,
    describe: ignore,
    execute: ignore,
    sync: ignore,
    flush: ignore,
  });
  return (value) => encoder(value);
}
