// This folder has the SQL that is written SQLite's own way. This file has what CRUD needs, and sqlite.transactions.ts
// what transactions need.
import type { DataSource } from 'typeorm';
import { onConflictDoUpdate } from '../../on-conflict.js';
import type { Alike, ColumnSyntax, Conflict, EntityColumn, SpecialOperator, WriteSyntax } from '../../write-syntax.js';

const asJson = (expression: string): string => `json(${expression})`;

const TYPEORM_DATE = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d):(\d\d)\.(\d{3})$/;

/** SQLite compares dates as text, and each writer has its own spelling: CURRENT_TIMESTAMP gives no fraction. */
const ANY_SPELLING: Alike = {
  applies: (cell) => typeof cell === 'string' && TYPEORM_DATE.test(cell),
  condition(column, cell, bind) {
    const [, day, minute, second, fraction] = TYPEORM_DATE.exec(cell as string)!;
    const times = [`${minute}:${second}.${fraction}`, ...(fraction === '000' ? [`${minute}:${second}`] : [])];
    const spellings = times.flatMap((time) => [`${day} ${time}`, `${day}T${time}`, `${day}T${time}Z`]);
    if (`${minute}:${second}.${fraction}` === '00:00:00.000') spellings.push(day);
    return `${column} in (${bind(spellings)})`;
  },
};

export class SqliteWrites implements WriteSyntax {
  // The driver's own id is that of an earlier insert when an upsert updates, or when the table has no rowid.
  readonly insertId = { clause: ' returning _rowid_', query: 'select last_insert_rowid()' };
  // As on PostgreSQL, RETURNING gives the rows in the order of VALUES, although no manual promises it. A test holds it.
  readonly maxRows = 5000;
  readonly defaultInValues = false;
  readonly maxPayload = Infinity;
  readonly defaultRow = 'default values';
  readonly lockRows = '';
  readonly shareRows = '';
  readonly arrayColumns = false;

  constructor(private readonly dataSource: DataSource) {}

  column({ type }: EntityColumn): ColumnSyntax {
    if (type === 'jsonb' && this.dataSource.driver.supportedDataTypes.includes(type)) {
      return { read: asJson, write: (json) => `jsonb(${json})`, compare: asJson };
    }
    if (type === Date || type === 'datetime') return { alike: ANY_SPELLING };
    return type === 'json' ? { compare: asJson } : {};
  }

  now(): string {
    // The form in which TypeORM binds a Date, since SQLite compares dates as text.
    return "strftime('%Y-%m-%d %H:%M:%f', 'now')";
  }

  operator(operator: SpecialOperator, column: string, value: string): string | undefined {
    return operator === 'ilike' ? `upper(${column}) like upper(${value})` : undefined;
  }

  proposed(column: string): string {
    return `excluded.${column}`;
  }

  onConflict(conflict: Conflict): string {
    return onConflictDoUpdate(conflict);
  }
}
