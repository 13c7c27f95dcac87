import type { ConnectionOptions } from 'mysql2';
import type { DataSource } from 'typeorm';

/** The DataSource's options that decide what TypeORM gets from mysql2. */
export interface MysqlSettings {
  readonly mariadb: boolean;
  /** `'local'`, `'Z'` or `'+HH:MM'`. */
  readonly timezone: string;
  readonly bigNumberStrings: boolean;
  readonly decimalNumbers: boolean;
  readonly jsonStrings: boolean;
  readonly dateStrings: boolean | readonly string[];
  readonly typeCast: ((field: object, next: () => unknown) => unknown) | undefined;
}

export function readSettings({ options }: DataSource): MysqlSettings {
  const { timezone, supportBigNumbers, bigNumberStrings, dateStrings } = options as ConnectionOptions;
  const given: ConnectionOptions = {
    timezone,
    dateStrings,
    supportBigNumbers: supportBigNumbers ?? true,
    bigNumberStrings: bigNumberStrings ?? true,
    ...(options.extra as ConnectionOptions | undefined),
  };
  return {
    mariadb: options.type === 'mariadb',
    timezone: readTimezone(given.timezone),
    bigNumberStrings: Boolean(given.supportBigNumbers && given.bigNumberStrings),
    decimalNumbers: Boolean(given.decimalNumbers),
    jsonStrings: Boolean(given.jsonStrings),
    dateStrings: given.dateStrings ?? false,
    typeCast: typeof given.typeCast === 'function' ? (given.typeCast as MysqlSettings['typeCast']) : undefined,
  };
}

/** As mysql2 reads it: a space is a plus sign that came through a URL, and what it does not know is UTC. */
function readTimezone(timezone: string | undefined): string {
  if (!timezone || timezone === 'local') return 'local';
  return /^[ +-]\d\d:\d\d$/.test(timezone) ? timezone.replace(' ', '+') : 'Z';
}
