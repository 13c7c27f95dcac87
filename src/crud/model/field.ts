import { isDate } from 'node:util/types';
import type { CatalogColumn } from '../../dialect/catalog.js';
import type { ColumnSyntax, EntityColumn, WriteSyntax } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { storedTextOf } from '../../mapping/exact-dates.js';
import { HOLE } from '../../sql/lexer.js';
import type { Database } from '../../transaction/database.js';
import { bind } from '../clause.js';
import { isFindOperator } from '../typeorm.internals.js';
import { type ColumnKind, kindOfColumn } from './column-kind.js';
import { bytesOf, columnValue, isZeroDateText } from './column-value.js';

/** Reading one of these may lose microseconds, digits or formatting. */
const INEXACT = new Set<ColumnKind | undefined>(['instant', 'float', 'json', 'interval', 'structured', 'spatial']);

const SHORT_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;

/** One column of an entity. A "value" is what the property holds, and a "cell" is what the database is given. */
export class Field {
  /** The column's name, quoted. */
  readonly name: string;
  readonly path: string;
  /** `'Track.name'`, for messages. */
  readonly subject: string;
  readonly syntax: ColumnSyntax;
  /** What stands for a cell in a statement. */
  readonly placeholder: string;
  /** Its place among the entity's fields. */
  readonly index: number;
  /** The index of the first field that has the same database column. */
  readonly slot: number;
  /** The kind of the column's type, as the entity declares it. */
  readonly kind: ColumnKind;
  /** What the catalog says of the column. It is read before the first write. */
  stored: (CatalogColumn & { readonly kind: ColumnKind }) | undefined;
  private readonly writes: WriteSyntax;
  private readonly typesParameters: boolean;
  private readonly bindsDigitsAsNumber: boolean;
  private readonly convert: (value: unknown) => unknown;

  constructor(
    readonly column: EntityColumn,
    entity: { readonly name: string; readonly columns: readonly EntityColumn[] },
    database: Database,
  ) {
    const { dataSource, dialect } = database;
    this.name = dialect.quoteName(column.databaseName);
    this.path = column.propertyPath;
    this.subject = `${entity.name}.${this.path}`;
    this.syntax = dialect.writes.column(column);
    this.placeholder = this.syntax.write?.(HOLE) ?? HOLE;
    this.index = entity.columns.indexOf(column);
    this.slot = entity.columns.findIndex(({ databaseName }) => databaseName === column.databaseName);
    this.kind = kindOfColumn(dataSource, column);
    this.writes = dialect.writes;
    this.typesParameters = dialect.features.parameterTypes;
    this.bindsDigitsAsNumber = dialect.features.prefersNumbers === true && this.kind === 'integer';
    this.convert = columnValue(database, column, this.kind, this.subject);
  }

  /** Whether the database can compare and order the column as it is. */
  get isPlain(): boolean {
    return !this.syntax.compare && !this.syntax.write;
  }

  /** Whether `in (...)` finds just what `=` finds. */
  get isListable(): boolean {
    return this.isPlain && !this.column.isArray && !this.syntax.noList;
  }

  /** Whether the column is in the table, and a statement may set it. */
  get isWritable(): boolean {
    return !this.column.isVirtualProperty && this.column.asExpression === undefined;
  }

  /** Whether the table computes the column from others. */
  get isComputed(): boolean {
    return this.column.asExpression !== undefined || this.stored?.generated === 'expression';
  }

  /** Whether the database gives each new row a number in the column. */
  get isNumbered(): boolean {
    const { column, stored } = this;
    const isDeclared = column.isGenerated && column.generationStrategy !== 'uuid';
    return isDeclared || stored?.isAutoIncrement === true || stored?.generated === 'identity';
  }

  /**
   * Whether a read needs the catalog too: the column may be a `bit` that the entity calls `binary`, or text that it calls
   * `bigint`.
   */
  get needsCatalog(): boolean {
    const { kind, column } = this;
    if (this.bindsDigitsAsNumber && column.type === 'bigint') return true;
    if (!this.writes.bitsAreNumbers) return false;
    return kind === 'binary' && !String(column.type).endsWith('blob') && !(Number(column.length) > 8);
  }

  /**
   * The SQL test that the stored value reads as a given one, where it may hold more. A write then keeps the stored value,
   * with no need to read it first.
   */
  get readsAs(): CatalogColumn['readsAs'] {
    const { kind, stored } = this;
    if (!stored || this.column.transformer) return undefined;
    // Every number but 0 reads as true.
    if (kind === 'boolean' && !this.typesParameters && (stored.kind === 'integer' || stored.kind === 'boolean')) {
      return (column, given) => `(${column} <> 0) = ${given}`;
    }
    return kind === stored.kind ? stored.readsAs : undefined;
  }

  get mayEverBeInexact(): boolean {
    const { kind, stored, column } = this;
    if (column.transformer || INEXACT.has(kind) || INEXACT.has(stored?.kind)) return true;
    if (column.isArray && (kind === 'decimal' || kind === 'date')) return true;
    // TypeORM cuts the fraction off a property of type Number, and makes anything at all a Boolean.
    return (column.type === Number || kind === 'boolean') && stored !== undefined && stored.kind !== kind;
  }

  /** Whether a value that was read from the column might change it, if it were written back. */
  mayBeInexact(value: unknown): boolean {
    if (value === undefined) return false;
    if (this.column.transformer || this.kind === 'json' || this.mayBeZeroDate(value)) return true;
    if (value === null) return this.stored?.kind === 'json';
    return this.mayEverBeInexact && this.readsAs === undefined;
  }

  /** MySQL's zero date reads as an invalid Date, which is null after a trip through JSON. */
  mayBeZeroDate(value: unknown): boolean {
    if (!this.writes.zeroDates || (this.kind !== 'instant' && this.kind !== 'date')) return false;
    if (value === null) return this.stored?.isNullable === false;
    return isZeroDateText(value) || (isDate(value) && Number.isNaN(value.getTime()));
  }

  /** Whether a value is only what was read from an `ON UPDATE` column, which the table moves on by itself. */
  isMaintained(value: unknown): boolean {
    return this.stored?.isAutoUpdated === true && storedTextOf(value, this.column) !== undefined;
  }

  transform(value: unknown): unknown {
    const { transformer } = this.column;
    if (!transformer) return value;
    return Array.isArray(transformer)
      ? transformer.reduce((result: unknown, each) => each.to(result), value)
      : transformer.to(value);
  }

  /** Gives `undefined` only if a transformer does. */
  cellOf(value: unknown): unknown {
    if (isFindOperator(value)) {
      throw new InvalidArgumentError(`${this.subject} takes a value here, and got a find operator.`);
    }
    return this.cellOfTransformed(this.transform(value));
  }

  cellOfTransformed(transformed: unknown): unknown {
    if (transformed === null || transformed === undefined) return transformed;
    // TypeORM gives a bigint as a string. The catalog must agree: against a text column, 7 would match '07' too.
    if (this.bindsDigitsAsNumber && this.stored?.kind === 'integer' && isShortInteger(transformed)) {
      return Number(transformed);
    }
    const bits = this.writes.bitsAreNumbers && this.mayBeBit ? bytesOf(transformed) : undefined;
    // MySQL would compare bytes with a `bit` as the number that they spell as text, which is mostly 0.
    return bits ? BigInt(`0x0${bits.toString('hex')}`) : this.convert(transformed);
  }

  private get mayBeBit(): boolean {
    const { kind, stored, column } = this;
    if (stored?.kind === 'bit' || stored?.kind === 'binary') return stored.kind === 'bit';
    // A transformer that gives bytes for an integer serves a `bit` column.
    return kind === 'bit' || (kind === 'integer' && Boolean(column.transformer));
  }

  /** Whether several stored values may read as this cell. */
  mayMatchOthers(cell: unknown): boolean {
    if (cell === null || !this.syntax.alike?.applies(cell)) return false;
    return this.kind !== 'instant' || this.stored?.hasMicroseconds !== false;
  }

  /** The condition that `expression`, which stands for this column, reads as a cell. */
  matches(expression: string, cell: unknown, values: unknown[]): string {
    if (cell === null) return `${expression} is null`;
    if (this.stored === undefined && this.needsCatalog && Buffer.isBuffer(cell)) {
      // Without the catalog, as in a first stream, this is right for `bit` and `binary` alike. It uses no index.
      return `cast(${expression} as binary) = ${bind(values, cell)}`;
    }
    const { alike } = this.syntax;
    if (!alike?.applies(cell)) return this.compare(expression, '=', cell, values);
    return `(${alike.condition(expression, cell, (value) => bind(values, value))})`;
  }

  /** The condition that the column holds what storing a cell has put there, which the column may have rounded. */
  holds(cell: unknown, values: unknown[]): string {
    if (cell === null) return `${this.name} is null`;
    const { asStored } = this.stored ?? {};
    if (!asStored || !this.isPlain || typeof cell === 'bigint') return this.compare(this.name, '=', cell, values);
    return `${this.name} = ${asStored(bind(values, cell))}`;
  }

  /** The condition that `expression`, which stands for this column, relates to a cell as `operator` says. */
  compare(expression: string, operator: string, cell: unknown, values: unknown[]): string {
    bind(values, cell);
    // The brackets say that an array is meant as one value.
    const operand = this.column.isArray ? `(${HOLE})` : this.placeholder;
    const { compare } = this.syntax;
    return compare ? `${compare(expression)} ${operator} ${compare(operand)}` : `${expression} ${operator} ${operand}`;
  }
}

function isShortInteger(value: unknown): value is string {
  return typeof value === 'string' && SHORT_INTEGER.test(value);
}
