import type { PoolConnection, QueryOptions, TypeCast } from 'mysql2';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { DriverRequest } from '../../driver-connection.js';
import { isMariadb, parametersOf, statementKey, type TypedParameters } from './mysql.internals.js';
import { convertsValue, isWideNumber, kindsOf } from './mysql.parameters.js';
import type { MysqlSession } from './mysql.session.js';
import type { MysqlSettings } from './mysql.settings.js';
import { computesWithParameter } from './mysql.text.js';
import { mysqlValue } from './mysql.values.js';

// By default a server takes 151 connections, and 16,382 prepared statements for all of them together.
const KEPT_STATEMENTS = 100;
const LONGEST_KEPT_TEXT = 16_384;
const USER_VARIABLE = /(?<![@\w])@(?!@)/;

// Only a function displaces the app's own typeCast. This one also turns off decimalNumbers.
const losslessCast: TypeCast = (field, next) => (field.type === 'NEWDECIMAL' ? field.string('ascii') : next());

interface Prepared {
  /** The text and the kinds of the values. Absent if the statement is not to be kept. */
  readonly key: string | undefined;
  /** What mysql2 knows the statement by. */
  readonly driverKey: QueryOptions;
  readonly sessionVersion: number;
  /** The parameters as the server described them, once they have been found safe to keep. */
  checked?: object;
}

/** One run of a statement. */
export interface Execution {
  /** What `connection.execute` takes. */
  readonly options: QueryOptions;
  /** Call it once the statement has left the connection, with mysql2's command if it succeeded. */
  settle(command: object | undefined): void;
}

/**
 * The statements that one connection keeps prepared. A call uses a kept one only where a new one would answer the same:
 * the session has not changed since, and on MySQL the values are of the same kinds and the server converts none of them.
 */
export class MysqlStatements {
  private readonly kept = new BoundedCache<string, Prepared>(KEPT_STATEMENTS, (prepared) => this.close(prepared));
  private readonly open = new Set<Prepared>();
  private readonly typeCast: TypeCast;
  /** MariaDB takes the types of parameters and variables anew at each run. */
  private readonly remembersTypes: boolean;
  private sessionVersion = 0;
  private lastId = 0;

  constructor(
    private readonly connection: PoolConnection,
    private readonly session: MysqlSession,
    settings: MysqlSettings,
    private readonly typed: TypedParameters,
  ) {
    this.typeCast = settings.typeCast || settings.decimalNumbers ? losslessCast : true;
    this.remembersTypes = !isMariadb(connection);
  }

  start({ text, values, prepare }: DriverRequest<unknown>): Execution {
    const bound = values.map((value) => mysqlValue(value, this.typed));
    if (this.sessionVersion !== this.session.version) this.closeAll();
    const sessionVersion = (this.sessionVersion = this.session.version);
    const key = prepare ? this.keyOf(text, bound) : undefined;
    const kept = key === undefined ? undefined : this.kept.get(key);
    const prepared = kept ?? { key, driverKey: statementKey(text, ++this.lastId), sessionVersion };
    return {
      options: this.optionsOf(prepared.driverKey, bound),
      settle: (command) => {
        if (!command || !this.keep(prepared, command, bound)) this.close(prepared);
      },
    };
  }

  closeAll(): void {
    for (const prepared of this.open) this.close(prepared);
  }

  /**
   * Whatever the DataSource's options, cells lose nothing. Only what differs from the connection's own options is given,
   * since mysql2's copy of each takes a microsecond on Node 20.
   */
  private optionsOf({ sql, nestTables, rowsAsArray }: QueryOptions, values: unknown[]): QueryOptions {
    const { config } = this.connection;
    const options: QueryOptions = { sql, nestTables, rowsAsArray, values, dateStrings: true, namedPlaceholders: false };
    if (!config.supportBigNumbers) options.supportBigNumbers = true;
    if (!config.bigNumberStrings) options.bigNumberStrings = true;
    if (config.typeCast !== this.typeCast) options.typeCast = this.typeCast;
    return options;
  }

  private keyOf(text: string, bound: readonly unknown[]): string | undefined {
    if (text.length > LONGEST_KEPT_TEXT) return undefined;
    if (!this.remembersTypes) return text;
    return bound.some(isWideNumber) ? undefined : `${kindsOf(bound)} ${text}`;
  }

  private keep(prepared: Prepared, command: object, bound: readonly unknown[]): boolean {
    const { key } = prepared;
    const parameters = parametersOf(command);
    if (key === undefined || !parameters || prepared.sessionVersion !== this.session.version) return false;
    // They differ when mysql2 has dropped the statement from its own cache, and prepared it again.
    if (prepared.checked === parameters) return true;
    const { sql } = prepared.driverKey;
    if (
      this.remembersTypes &&
      (USER_VARIABLE.test(sql) || convertsValue(parameters, bound) || computesWithParameter(sql))
    ) {
      return false;
    }
    // A stream and a call between its rows may each have prepared the same statement.
    if ((this.kept.get(key) ?? prepared) !== prepared) return false;
    prepared.checked = parameters;
    this.open.add(this.kept.set(key, prepared));
    return true;
  }

  private close(prepared: Prepared): void {
    if (this.open.delete(prepared)) this.kept.delete(prepared.key!);
    // mysql2's types know only the text as a key.
    this.connection.unprepare(prepared.driverKey as unknown as string);
  }
}
