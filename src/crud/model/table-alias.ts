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

  /** The condition on the primary key with nulls for its cells, for the start-up check. */
  hasSomeKey(): Clause {
    return this.hasKey([this.table.primary.map(() => null)]);
  }

  private queryOf({ column }: Field): string | undefined {
    // The line break ends a comment at the end of the user's SQL.
    return column.isVirtualProperty && column.query ? `(${column.query(this.name)}\n)` : undefined;
  }
}
