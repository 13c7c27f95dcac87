// This folder has the SQL that is written PostgreSQL's own way. This file has what CRUD needs, and the others what
// scrolls and transactions need.
import type { DataSource } from 'typeorm';
import { onConflictDoUpdate } from '../../on-conflict.js';
import {
  type Alike,
  type ColumnSyntax,
  type Conflict,
  type EntityColumn,
  type SpecialOperator,
  withinMillisecond,
  type WriteSyntax,
} from '../../write-syntax.js';

const OPERATORS: Record<SpecialOperator, string> = {
  ilike: ' ilike',
  jsonContains: '::jsonb @>',
  arrayContains: ' @>',
  arrayContainedBy: ' <@',
  arrayOverlap: ' &&',
};

/** These have no `=`, or one that compares areas or numbers of points. */
const WITHOUT_EQUALITY = /^(?:point|line|lseg|box|path|polygon|circle|xml|jsonpath)$/;

export class PostgresWrites implements WriteSyntax {
  readonly outParameters = 'row';
  readonly maxRows = 20_000;
  readonly defaultInValues = true;
  readonly maxPayload = 16_000_000;
  readonly defaultRow = 'default values';
  readonly lockRows = ' for update';
  readonly shareRows = ' for share';
  readonly arrayColumns = true;

  constructor(
    private readonly dataSource: DataSource,
    private readonly encodeValue: (value: unknown) => unknown,
  ) {}

  column(column: EntityColumn): ColumnSyntax {
    if (this.dataSource.driver.spatialTypes.includes(column.type)) return spatial(column);
    const { type, isArray } = column;
    const brackets = isArray ? '[]' : '';
    // `unnest` flattens an array of arrays, and an array of boxes has a separator of its own.
    const noArrayOf = isArray || type === 'box';
    if (type === 'json') return { noArrayOf, compare: (json) => `${json}::jsonb${brackets}` };
    if (WITHOUT_EQUALITY.test(String(type))) return { noArrayOf, alike: sameText(String(type) + brackets) };
    const isInstant = !isArray && (type === Date || String(type).startsWith('timestamp'));
    return isInstant ? { alike: withinMillisecond((date) => this.dateText(date)) } : { noArrayOf };
  }

  now(): string {
    return 'current_timestamp';
  }

  dateText(date: Date): string {
    return this.encodeValue(date) as string;
  }

  operator(operator: SpecialOperator, column: string, value: string): string {
    return `${column}${OPERATORS[operator]} ${value}`;
  }

  rowsOfArrays(table: string, columns: readonly string[], array: string): string {
    // COALESCE gives each array the type that the table really has, less its length. A cast would trust the entity's
    // word for the type, and one to varchar(n) cuts a long value without an error.
    const arrays = columns.map((column) => `coalesce(${array}, array(select ${column} from ${table} where false))`);
    // In FROM, `unnest` would spread a value of a composite type over several columns.
    return `select ${arrays.map((cells) => `unnest(${cells})`).join(', ')}`;
  }

  proposed(column: string): string {
    return `excluded.${column}`;
  }

  onConflict(conflict: Conflict): string {
    return onConflictDoUpdate(conflict);
  }
}

function sameText(type: string): Alike {
  return {
    applies: () => true,
    condition: (column, cell, bind) => `${column}::text = (${bind(cell)})::${type}::text`,
  };
}

function spatial({ type, precision, srid }: EntityColumn): ColumnSyntax {
  return {
    read: (column) => `ST_AsGeoJSON(${column}${precision ? `, ${precision}` : ''})::json`,
    write: (value) => {
      const shape = `ST_GeomFromGeoJSON(${value}::text)`;
      return `${srid === undefined ? shape : `ST_SetSRID(${shape}, ${srid})`}::${String(type)}`;
    },
    // GeoJSON is rounded.
    exact: () => 'null',
    noArrayOf: true,
  };
}
