import { allOf, anyOf, bind, type Clause } from '../clause.js';
import type { EntityTable, Key } from './entity-table.js';
import type { Field } from './field.js';

/**
 * - `read`: the only table of a SELECT. Its columns are written bare.
 * - `joined`: one of several tables, or the table of a subquery. Its columns are written with the alias.
 * - `write`: the table of an INSERT, UPDATE or DELETE, which has no alias and no virtual columns.
 */
export type TableRole = 'read' | 'joined' | 'write';

/** A table under the name that one statement knows it by. It writes the SQL that stands for the table's columns. */
export class TableAlias {
  /** @param name Quoted. */
  constructor(
    readonly table: EntityTable,
    readonly name: string,
    readonly role: TableRole,
  ) {}

  /** The column, or the subquery of a `@VirtualColumn`. */
  column(field: Field): string {
    return this.role === 'joined' ? this.qualified(field) : (this.queryOf(field) ?? field.name);
  }

  /** The same, in a form that also holds inside a subquery. */
  qualified(field: Field): string {
    return this.queryOf(field) ?? `${this.name}.${field.name}`;
  }

  /** The select list that reads `fields` as TypeORM does. */
  list(fields: readonly Field[]): string {
    const items = fields.map((field) => {
      const expression = this.queryOf(field) ?? field.syntax.read?.(this.column(field));
      return expression === undefined ? this.column(field) : `${expression} as ${field.name}`;
    });
    return [...new Set(items)].join(', ');
  }

  /** The condition for the rows in which `fields` hold one of `keys`. */
  hasKey(keys: readonly Key[], fields: readonly Field[] = this.table.primary): Clause {
    const values: unknown[] = [];
    if (keys.length > 1 && fields.length === 1 && fields[0].isListable) {
      return { text: `${this.column(fields[0])} in (${bind(values, keys.flat())})`, values };
    }
    const matches = (key: Key): string =>
      allOf(fields.map((field, at) => field.compare(this.column(field), '=', key[at], values)));
    return { text: anyOf(keys.map(matches)), values };
  }

  /**
   * The condition for the one row that a caller's primary key means. A key may have lost something when it was read, as
   * a timestamp in JSON has. It then means the row that has exactly that key, or else the only row that reads so.
   */
  hasId(key: Key): Clause {
    const { primary, name } = this.table;
    const exact = this.hasKey([key]);
    if (this.table.isExactKey(key)) return exact;
    const values: unknown[] = [];
    const alike = (columnOf: (field: Field) => string): string =>
      allOf(primary.map((field, at) => field.matches(columnOf(field), key[at], values)));
    const candidates = alike((field) => this.column(field));
    values.push(...exact.values);
    // MySQL lets a write read its own table only through a derived table.
    const count = `select n from (select count(*) as n from ${name} where ${alike((field) => field.name)}) artery_alike`;
    return { text: `${candidates} and (${exact.text} or (${count}) = 1)`, values };
  }

  /** The condition on the primary key with nulls for its cells, for the start-up check. */
  hasSomeKey(): Clause {
    return this.hasKey([this.table.primary.map(() => null)]);
  }

  private queryOf({ column }: Field): string | undefined {
    // The line break ends a comment at the end of the user's SQL.
    return column.isVirtualProperty && column.query ? `(${column.query(this.name)}\n)` : undefined;
  }
}
