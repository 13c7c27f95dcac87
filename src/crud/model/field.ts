import type { ColumnSyntax, EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { HOLE } from '../../sql/lexer.js';
import type { Database } from '../../transaction/database.js';
import { bind } from '../clause.js';
import { isFindOperator } from '../typeorm.internals.js';
import { columnValue, mayReadInexactly } from './column-value.js';

/** One column of an entity. A "value" is what the property holds, and a "cell" is what the database is given. */
export class Field {
  /** Quoted. */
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
  /** Whether a value that was read from the column might change it, if it were written back. */
  readonly mayBeInexact: (value: unknown) => boolean;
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
    this.convert = columnValue(database, column, this.subject);
    this.mayBeInexact = mayReadInexactly(dataSource, column);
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
    const transformed = this.transform(value);
    return transformed === null || transformed === undefined ? transformed : this.convert(transformed);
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
