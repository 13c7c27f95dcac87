export interface LocalPostgres {
  /** The superuser's URL, with its password, for the database `postgres`. */
  url: string;
  port: number;
  /** Ends every session, then starts the server again on the same port and data. */
  restart(): Promise<void>;
  stop(): Promise<void>;
}

export function startLocalPostgres(options?: { flags?: string[]; standbyOf?: { url: string } }): Promise<LocalPostgres>;
