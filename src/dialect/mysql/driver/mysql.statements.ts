import type { PoolConnection, QueryOptions, TypeCast } from 'mysql2';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { DriverRequest } from '../../driver-connection.js';
import type { TypedParameters } from './mysql.internals.js';
import type { MysqlSettings } from './mysql.settings.js';
import { mysqlValue } from './mysql.values.js';

// By default a server takes 151 connections, and 16,382 prepared statements for all of them together.
const KEPT_STATEMENTS = 100;
const LONGEST_KEPT_TEXT = 16_384;

// Whatever the DataSource's options, cells arrive in arrays and lose nothing.
const LOSSLESS = {
  rowsAsArray: true,
  nestTables: false,
  namedPlaceholders: false,
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
};

// Only a function displaces the app's own typeCast. This one also turns off decimalNumbers.
const losslessCast: TypeCast = (field, next) => (field.type === 'NEWDECIMAL' ? field.string('ascii') : next());

/** Bounds the statements that one connection keeps prepared. mysql2 prepares and finds them by their text. */
export class MysqlStatements {
  private kept = this.emptyCache();
  private readonly texts = new Set<string>();
  private readonly typeCast: TypeCast;

  constructor(
    private readonly connection: PoolConnection,
    settings: MysqlSettings,
    private readonly typed: TypedParameters,
  ) {
    this.typeCast = settings.typeCast || settings.decimalNumbers ? losslessCast : true;
  }

  /** What `connection.execute` takes. */
  options({ text, values }: DriverRequest<unknown>): QueryOptions {
    const bound = values.map((value) => mysqlValue(value, this.typed));
    return { ...LOSSLESS, sql: text, values: bound, typeCast: this.typeCast };
  }

  /** Called once a statement has run or failed. */
  settle({ text, prepare }: DriverRequest<unknown>): void {
    if (this.kept.get(text) !== undefined) return;
    if (!prepare || text.length > LONGEST_KEPT_TEXT) return this.unprepare(text);
    this.texts.add(this.kept.set(text, text));
  }

  forget(text: string): void {
    this.kept.delete(text);
    this.unprepare(text);
  }

  forgetAll(): void {
    this.kept = this.emptyCache();
    for (const text of this.texts) this.unprepare(text);
  }

  private emptyCache(): BoundedCache<string, string> {
    return new BoundedCache(KEPT_STATEMENTS, (text) => this.unprepare(text));
  }

  private unprepare(text: string): void {
    this.texts.delete(text);
    // The key holds these options too, and mysql2's types know only the text.
    this.connection.unprepare({ ...LOSSLESS, sql: text } as unknown as string);
  }
}
