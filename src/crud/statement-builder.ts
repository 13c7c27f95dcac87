import type { Dialect } from '../dialect/dialect.js';
import { BoundedCache } from '../sql/bounded-cache.js';
import { fragmentOf, type Precondition, Sql } from '../sql/fragment.js';
import { HOLE } from '../sql/lexer.js';
import { allOf, type Clause, concat, EMPTY } from './clause.js';
import type { EntityTable, Key } from './model/entity-table.js';
import type { Field } from './model/field.js';
import { TableAlias } from './model/table-alias.js';
import type { RowFilters, Visibility } from './row-filters.js';

const MAX_TEXTS = 1000;
const MAX_CACHED_TEXT = 10_000;

/** The rows that a statement is about: those that meet `where` and pass the row filters. */
export interface Rows extends Visibility {
  readonly where?: Clause;
}

export interface Select extends Rows {
  /** The fields to read, or the SQL of the select list. Default: the entity's selected fields. */
  readonly list?: readonly Field[] | string | Clause;
  /** Default: `reading`. The conditions and the order must be written for the same alias. */
  readonly alias?: TableAlias;
  /** Join clauses, with a space in front. */
  readonly joins?: Clause;
  /** What follows `order by`. */
  readonly orderBy?: string | Clause;
  /** A number is written into the SQL, so it must be the library's own. Pass a user's limit as a clause. */
  readonly limit?: number | Clause;
  /** How many rows to skip. It is bound. */
  readonly offset?: number;
  readonly lock?: 'update' | 'share';
}

/** What follows `set`. */
export interface Assignments extends Clause {
  /** The caller's cells that it stores, by `slot`. They are for the row with `key`, or without one for every row. */
  readonly changes: readonly { readonly cells: readonly unknown[]; readonly key?: Key }[];
}

export interface Update extends Rows {
  readonly set: Assignments;
  /** The select list of a RETURNING clause. */
  readonly returning?: string;
}

export interface Insert {
  readonly fields: readonly Field[];
  /** The cells of each row, by `slot`. An `undefined` cell gets the column's default. */
  readonly rows: readonly (readonly unknown[])[];
  /** Binds one array a column, in place of one value a cell. */
  readonly asArrays: boolean;
  /** From `onConflict`. */
  readonly onConflict?: Clause & { readonly keys?: readonly Field[] };
  readonly returning?: string;
}

export interface Upsert {
  readonly keys: readonly Field[];
  /** The SQL of each part of the unique index. */
  readonly parts: readonly string[];
  /** A field that may be set to itself. */
  readonly anchor: Field;
  /** The condition of a partial unique index. */
  readonly indexCondition: string | undefined;
  /** The fields that a stored row takes from the new one. */
  readonly assigned: readonly Field[];
  /** The fields that the entity gives, and that the stored row holds already. */
  readonly kept: readonly Field[];
  /** The fields in which a stored row must agree with the new one, beside those of the row filters. */
  readonly guards: readonly Field[];
}

/** Sees every INSERT and UPDATE. It throws for one that it refuses, and may give a check that has to ask the database. */
export interface WriteCheck {
  insert(insert: Insert): Precondition | undefined;
  update(update: Update): Precondition | undefined;
}

/** Writes every statement that CRUD sends for one entity, and applies the entity's row filters to each. */
export class StatementBuilder {
  /** The table in a SELECT. It has an alias, because a subquery on the same table would hide the table's own name. */
  readonly reading: TableAlias;
  /** The table in an INSERT, UPDATE or DELETE. */
  readonly writing: TableAlias;
  private readonly defaultList: string;
  private readonly check: WriteCheck | undefined;
  private readonly texts = new BoundedCache<string, readonly string[]>(MAX_TEXTS);
  /** The text of `selectByKey`, by the text of the row filters. */
  private readonly byKeyTexts = new BoundedCache<string, readonly string[]>(MAX_TEXTS);

  constructor(
    readonly table: EntityTable,
    readonly filters: RowFilters,
    private readonly dialect: Dialect,
    checkOf?: (statements: StatementBuilder) => WriteCheck,
  ) {
    this.check = checkOf?.(this);
    this.reading = new TableAlias(table, dialect.quoteName('artery_row'), 'read');
    this.writing = new TableAlias(table, table.ownName, 'write');
    this.defaultList = this.reading.list(table.selected);
  }

  /** The table under another alias, for a join or a subquery. */
  alias(name: string): TableAlias {
    return new TableAlias(this.table, this.dialect.quoteName(name), 'joined');
  }

  /** `where` and the row filters as one condition. Its text is empty if every row passes. */
  condition(alias: TableAlias, rows: Rows): Clause {
    if (this.filters.all.length === 0) return rows.where ?? EMPTY;
    let text = rows.where?.text ?? '';
    const values = rows.where ? [...rows.where.values] : [];
    for (const filter of this.filters.all) {
      const condition = filter.condition(alias, rows, values);
      if (condition !== undefined) text = text ? `${text} and ${condition}` : condition;
    }
    return { text, values };
  }

  select(select: Select): Sql {
    return this.toSql(this.subquery(select));
  }

  /** A SELECT, as a part of another statement. */
  subquery(select: Select): Clause {
    const { alias = this.reading, list, joins = '', orderBy, offset, lock } = select;
    // MySQL and SQLite take no offset without a limit.
    const limit = select.limit ?? (offset === undefined ? undefined : Number.MAX_SAFE_INTEGER);
    const isDefault = list === undefined && alias === this.reading;
    const fields = list ?? this.table.selected;
    const items = isDefault ? this.defaultList : isFields(fields) ? alias.list(fields) : fields;
    return concat(
      'select ',
      items,
      ` from ${this.table.name} ${alias.name}`,
      joins,
      this.where(alias, select),
      orderBy === undefined ? '' : concat(' order by ', orderBy),
      limit === undefined ? '' : typeof limit === 'number' ? ` limit ${limit}` : concat(' limit ', limit),
      offset === undefined ? '' : { text: ` offset ${HOLE}`, values: [offset] },
      lock ? this.dialect.writes[lock === 'share' ? 'shareRows' : 'lockRows'] : '',
      // PostgreSQL cannot lock a table that an outer join may find no row in.
      lock && joins && this.dialect.features.lockOf ? ` of ${alias.name}` : '',
    );
  }

  /** The same as `select` by primary key. It is the commonest call, so it builds no text that it has built before. */
  selectByKey(key: Key, visibility: Visibility): Sql {
    if (!this.table.isExactKey(key)) return this.select({ ...visibility, where: this.reading.hasId(key) });
    const { text, values } = this.condition(this.reading, visibility);
    const strings =
      this.byKeyTexts.get(text) ??
      this.byKeyTexts.set(text, this.select({ ...visibility, where: this.reading.hasKey([key]) }).strings);
    return fragmentOf(strings, values.length === 0 ? key : [...key, ...values]);
  }

  count(rows: Rows): Sql {
    return this.select({ ...rows, list: 'count(*) as n' });
  }

  /** Gives one row if any matches. */
  exists(select: Select): Sql {
    return this.select({ ...select, list: '1 as n', limit: 1 });
  }

  update(update: Update): Sql {
    const { set, returning } = update;
    const where = this.where(this.writing, update);
    const sql = this.toSql(concat(`update ${this.table.name} set `, set, where, returningOf(returning)));
    return withPrecondition(sql, this.check?.update(update));
  }

  delete(rows: Rows): Sql {
    return this.toSql(concat(`delete from ${this.table.name}`, this.where(this.writing, rows)));
  }

  insert(insert: Insert): Sql {
    const { onConflict, returning } = insert;
    const conflict = onConflict ? concat(' ', onConflict) : '';
    const clause = concat(`insert into ${this.table.name} `, this.newRows(insert), conflict, returningOf(returning));
    return withPrecondition(this.toSql(clause), this.check?.insert(insert));
  }

  /** The clause that makes an INSERT an upsert. It brings a soft-deleted row back. */
  onConflict({
    keys,
    parts,
    anchor,
    indexCondition,
    assigned,
    kept,
    guards,
  }: Upsert): Clause & { readonly keys: readonly Field[]; readonly isGuarded: boolean } {
    const { table, filters } = this;
    const { writes } = this.dialect;
    const values: unknown[] = [];
    const assignment = (field: Field): string => {
      const [stored, proposed] = [this.writing.qualified(field), writes.proposed(field.name)];
      const isKept = field.readsAs?.(stored, proposed);
      return `${field.name} = ${isKept ? `case when ${isKept} then ${stored} else ${proposed} end` : proposed}`;
    };
    const assignments = [...new Set(assigned.map(assignment)), ...this.touch()];
    assignments.push(...(filters.softDelete?.revival([...assigned, ...kept], values) ?? []));
    const agreements = [...guards, ...filters.all.flatMap(({ guard }) => guard ?? [])].map(
      (field) => `${this.writing.qualified(field)} = ${writes.proposed(field.name)}`,
    );
    const guard = agreements.length > 0 ? allOf(agreements) : undefined;
    const names = keys.map(({ name }) => name);
    const text = writes.onConflict({
      table: table.ownName,
      keys: names,
      parts,
      anchor: anchor.name,
      indexCondition,
      assignments,
      guard,
    });
    return { text, values, keys, isGuarded: guard !== undefined };
  }

  /** The assignments that go with every change of a row: the next version and, unless it is assigned, the update date. */
  touch(assigned: readonly Field[] = []): string[] {
    const { version, updateDate } = this.table;
    const assignments = version ? [`${version.name} = ${this.writing.qualified(version)} + 1`] : [];
    if (updateDate && !assigned.includes(updateDate)) {
      assignments.push(`${updateDate.name} = ${this.dialect.writes.now(updateDate.column)}`);
    }
    return assignments;
  }

  /** Makes the fragment. Equal texts share one `strings` array, so that the templates analyse each text only once. */
  toSql({ text, values }: Clause): Sql {
    if (text.length > MAX_CACHED_TEXT) return new Sql(text.split(HOLE), values, {});
    return fragmentOf(this.texts.get(text) ?? this.texts.set(text, text.split(HOLE)), values);
  }

  private where(alias: TableAlias, rows: Rows): Clause {
    const { text, values } = this.condition(alias, rows);
    return text ? { text: ` where ${text}`, values } : EMPTY;
  }

  private newRows({ rows, fields, asArrays, onConflict }: Insert): Clause {
    const { writes } = this.dialect;
    if (fields.length === 0 && rows.length === 1) return { text: writes.defaultRow, values: [] };
    const columns = fields.length > 0 ? fields : this.table.primary;
    const names = columns.map(({ name }) => name);
    // Only an upsert by that key comes here with a value for such a column.
    const overrides = onConflict && columns.some(({ stored }) => stored?.generated === 'identity');
    const head = `(${names.join(', ')})${overrides ? ' overriding system value' : ''}`;
    if (asArrays && writes.rowsOfArrays) {
      const values = columns.map(({ slot }) => rows.map((cells) => cells[slot]));
      return { text: `${head} ${writes.rowsOfArrays(this.table.name, names, HOLE)}`, values };
    }
    const values: unknown[] = [];
    const tuples = rows.map((cells) => {
      const items = columns.map(({ slot, placeholder }) => {
        if (cells[slot] === undefined) return 'default';
        values.push(cells[slot]);
        return placeholder;
      });
      return `(${items.join(', ')})`;
    });
    return { text: `${head} values ${tuples.join(', ')}`, values };
  }
}

function isFields(list: NonNullable<Select['list']>): list is readonly Field[] {
  return Array.isArray(list);
}

function withPrecondition(sql: Sql, precondition: Precondition | undefined): Sql {
  return precondition ? new Sql(sql.strings, sql.values, { ...sql.traits, precondition }) : sql;
}

function returningOf(list: string | undefined): string {
  return list === undefined ? '' : ` returning ${list}`;
}
