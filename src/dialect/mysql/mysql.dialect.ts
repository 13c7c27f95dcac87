// This folder is the dialect of MySQL and MariaDB. syntax/ writes their SQL, driver/ runs statements on a connection of
// mysql2, and inspection/ finds the types of a statement for `artery check`.
import type { PoolConnection } from 'mysql2';
import type { DataSource } from 'typeorm';
import type { Dialect, DialectFeatures } from '../dialect.js';
import type { DriverConnection } from '../driver-connection.js';
import type { Failure } from '../failure.js';
import type { TransactionControl } from '../transaction-control.js';
import type { WriteSyntax } from '../write-syntax.js';
import { MysqlColumns } from './driver/mysql.columns.js';
import type { ConnectionContext } from './driver/mysql.connection.js';
import { supportedDriver } from './driver/mysql.driver.js';
import { readMysqlFailure } from './driver/mysql.failure.js';
import { isMariadb } from './driver/mysql.internals.js';
import { MysqlRewritingConnection } from './driver/mysql.rewriting-connection.js';
import { readSettings } from './driver/mysql.settings.js';
import { mysqlUniqueKeys } from './driver/mysql.unique-keys.js';
import { MysqlCatalog } from './mysql.catalog.js';
import { mysqlJson } from './syntax/mysql.json.js';
import { MYSQL_KEYSET } from './syntax/mysql.keyset.js';
import { MAX_PARAMETERS, mysqlList } from './syntax/mysql.lists.js';
import { MYSQL_SYNTAX } from './syntax/mysql.syntax.js';
import { MysqlTransactions } from './syntax/mysql.transactions.js';
import { MysqlWrites } from './syntax/mysql.writes.js';

/** MySQL and MariaDB. The type `mysql` uses only what both servers have. */
export class MysqlDialect implements Dialect {
  readonly name: string;
  readonly syntax = MYSQL_SYNTAX;
  readonly features: DialectFeatures;
  readonly maxParameters = MAX_PARAMETERS;
  readonly maxNameBytes = 255;
  readonly keepOrder = ' limit 18446744073709551615';
  // MariaDB shuffles the rows of a window that has no order. Each server runs only its own comment, whatever the type.
  readonly rowNumber = '/*M! rownum() */ /*!80000 row_number() over () */';
  // A backslash, spelt so that NO_BACKSLASH_ESCAPES does not change it.
  readonly likeEscape = " escape x'5c'";
  readonly json = mysqlJson;
  readonly uniqueKeys = mysqlUniqueKeys;
  readonly keyset = MYSQL_KEYSET;
  readonly transactions: TransactionControl;
  readonly writes: WriteSyntax;
  readonly catalog = new MysqlCatalog((name) => this.quoteName(name));
  private readonly context: ConnectionContext;
  private readonly connections = new WeakMap<PoolConnection, DriverConnection>();
  /** What the server is, once one has answered. The type `mysql` is used for MariaDB too. */
  private onMariadb: boolean;

  constructor(dataSource: DataSource) {
    const settings = readSettings(dataSource);
    this.name = settings.mariadb ? 'MariaDB' : 'MySQL';
    this.onMariadb = settings.mariadb;
    this.features = {
      returning: settings.mariadb,
      singleConnection: false,
      cancel: true,
      parameterTypes: false,
      numberedPlaceholders: false,
      nullsSortHigh: false,
      prefersNumbers: !settings.mariadb,
    };
    this.context = { settings, driver: supportedDriver(dataSource), columns: new MysqlColumns(settings) };
    this.transactions = new MysqlTransactions();
    this.writes = new MysqlWrites(dataSource, settings.timezone);
  }

  quoteName(name: string): string {
    return `\`${name.replaceAll('`', '``')}\``;
  }

  placeholder(): string {
    return '?';
  }

  inList(values: readonly unknown[], negated: boolean, bind: (value: unknown) => string): string {
    return `${negated ? 'not in' : 'in'} (${mysqlList(values, bind)})`;
  }

  connectionOf(client: unknown): DriverConnection {
    const pooled = client as PoolConnection;
    let connection = this.connections.get(pooled);
    if (!connection) {
      this.onMariadb = isMariadb(pooled);
      this.connections.set(pooled, (connection = new MysqlRewritingConnection(pooled, this.context)));
    }
    return connection;
  }

  readFailure(error: unknown): Failure | undefined {
    return readMysqlFailure(error, this.name, this.onMariadb);
  }
}
