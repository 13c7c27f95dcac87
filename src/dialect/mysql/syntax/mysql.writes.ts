import type { DataSource } from 'typeorm';
import {
  type Alike,
  type ColumnSyntax,
  type Conflict,
  type EntityColumn,
  type LastInsert,
  type SpecialOperator,
  withinMillisecond,
  type WriteSyntax,
} from '../../write-syntax.js';
import { checkedDate, wallClock } from '../driver/mysql.values.js';

const STEP = '@@auto_increment_increment';

/** The server prints a FLOAT to six digits, so that the number which was read seldom equals it. The range is for an index. */
const PRINTED_FLOAT: Alike = {
  applies: (cell) => Number.isFinite(Number(cell)),
  condition(column, cell, bind) {
    const value = Number(cell);
    const margin = Math.abs(value) * 1e-5;
    const range = `${column} between ${bind(value - margin)} and ${bind(value + margin)}`;
    return `(${range} and (concat(${column}) + 0e0 = ${bind(value)} or ${column} = ${bind(value)}))`;
  },
};

/** Uses only what MySQL 8 and MariaDB both have. */
export class MysqlWrites implements WriteSyntax {
  // An INSERT whose number of rows is known reserves all its numbers at once, whoever else is inserting.
  readonly lastInsert: LastInsert = {
    forget: 'do last_insert_id(0)',
    rows: (column, count) =>
      count === 1
        ? `${column} = last_insert_id()`
        : `${column} between last_insert_id() and last_insert_id() + ${count - 1} * ${STEP}` +
          ` and ${column} mod ${STEP} = last_insert_id() mod ${STEP}`,
  };
  readonly insertId = { clause: '', query: 'select last_insert_id()' };
  readonly outParameters = 'variables';
  readonly maxRows = 1000;
  readonly defaultInValues = true;
  // At three bytes a character this is still under the smallest default of max_allowed_packet.
  readonly maxPayload = 1_000_000;
  readonly defaultRow = '() values ()';
  readonly lockRows = ' for update';
  readonly shareRows = ' lock in share mode';
  readonly arrayColumns = false;
  readonly zeroDates = true;
  readonly autoUpdates = true;
  readonly bitsAreNumbers = true;

  constructor(
    private readonly dataSource: DataSource,
    private readonly timezone: string,
  ) {}

  column(column: EntityColumn): ColumnSyntax {
    if (this.dataSource.driver.spatialTypes.includes(column.type)) {
      return {
        read: (shape) => `ST_AsText(${shape})`,
        write: (text) => `ST_GeomFromText(${text}${column.srid === undefined ? '' : `, ${column.srid}`})`,
        // The text of a shape leaves out its SRID.
        exact: (shape) => `if(ST_SRID(${shape}) = ${column.srid ?? 0}, ST_AsText(${shape}), null)`,
      };
    }
    if (column.type === Date || column.type === 'datetime' || column.type === 'timestamp') {
      return { alike: withinMillisecond((date) => this.dateText(date)) };
    }
    if (column.type === 'float') return { alike: PRINTED_FLOAT };
    // MariaDB compares a DECIMAL with a list of strings as floats.
    if (/^(dec|decimal|numeric|fixed)$/.test(String(column.type))) return { noList: true };
    if (column.type !== 'json') return {};
    return {
      // MariaDB unquotes only the left of two extracted strings, unless both are made text.
      compare: (json) => `/*M! concat*/(json_extract(${json}, '$'))`,
      // The driver parses what the server calls JSON.
      exact: (json) => `concat(${json}, '')`,
    };
  }

  now(column: EntityColumn): string {
    // More digits than the column has would be rounded, perhaps into the future.
    return `current_timestamp(${column.precision ?? 0})`;
  }

  dateText(date: Date): string {
    return wallClock(checkedDate(date), this.timezone);
  }

  operator(operator: SpecialOperator, column: string, value: string): string | undefined {
    if (operator === 'ilike') return `upper(${column}) like upper(${value})`;
    return operator === 'jsonContains' ? `json_contains(${column}, ${value})` : undefined;
  }

  proposed(column: string): string {
    return `values(${column})`;
  }

  onConflict({ keys, anchor, assignments, guard }: Conflict): string {
    // The clause fires on any unique key and takes no condition, so it could overwrite some other row. For such a row
    // the first assignment adds 1 to the largest integer, which fails the statement in every SQL mode.
    const intended = [...keys.map((key) => `${key} = ${this.proposed(key)}`), ...(guard ? [guard] : [])].join(' and ');
    const check = `${anchor} = if(~0 + ((${intended}) is not true), ${anchor}, null)`;
    return `on duplicate key update ${[check, ...assignments].join(', ')}`;
  }

  isRefusedConflict(driverCode: string | undefined): boolean {
    return driverCode === 'ER_DATA_OUT_OF_RANGE';
  }
}
