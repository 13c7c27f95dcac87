import type { DataSource } from 'typeorm';
import { onConflictDoUpdate } from '../../on-conflict.js';
import type { ColumnSyntax, Conflict, EntityColumn, SpecialOperator, WriteSyntax } from '../../write-syntax.js';

const asJson = (expression: string): string => `json(${expression})`;

export class SqliteWrites implements WriteSyntax {
  // RETURNING gives its rows in no promised order and VALUES has no DEFAULT; a statement costs no round trip here.
  // The driver's own id is that of an earlier insert when an upsert updates, or when the table has no rowid.
  readonly insertId = { clause: ' returning _rowid_', query: 'select last_insert_rowid()' };
  readonly maxRows = 1;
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
