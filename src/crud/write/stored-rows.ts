import { MappingError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { HIDDEN } from '../../mapping/shape.js';
import type { Sql } from '../../sql/fragment.js';
import { chunks } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { WITH_DELETED } from '../row-filters.js';
import type { Rows } from '../statement-builder.js';

/** The most keys in one statement. The cost of putting its rows in order grows with the square of this. */
export const KEYS_PER_STATEMENT = 250;

/** Reads the rows that a write is about to change, or has just stored. */
export class StoredRows {
  /** The select list of a write's RETURNING clause. Absent where the database has no such clause. */
  readonly returning: string | undefined;
  /** Whether `written` sends a second statement: RETURNING cannot give a virtual column. */
  readonly rereads: boolean;
  /** Keys as the database gave them: in an entity they may have lost precision, or been changed by a listener. */
  private readonly keys = new WeakMap<object, Key>();
  private readonly keyList: string;
  private readonly keyedOptions: TemplateOptions;
  private readonly returningOptions: TemplateOptions;
  private readonly oneOffOptions: TemplateOptions;

  constructor(private readonly crud: Crud) {
    const { table, statements, dialect, options } = crud;
    this.keyList = table.primary.map(({ name }, at) => `${name} as ${dialect.quoteName(HIDDEN + at)}`).join(', ');
    const onRow = (row: unknown, hidden: unknown[]): void => {
      options.onRow?.(row, hidden);
      this.keys.set(row as object, hidden);
    };
    this.keyedOptions = { ...options, onRow };
    this.rereads = table.selected.some(({ column }) => column.isVirtualProperty);
    const list = this.rereads
      ? `${statements.reading.list(table.primary)}, ${this.keyList}`
      : statements.reading.list(table.selected);
    this.returning = dialect.writes.lastInsert ? undefined : list;
    this.returningOptions = this.rereads
      ? { ...this.keyedOptions, skipAfterLoad: true, returning: 'rows' }
      : { ...options, returning: 'rows' };
    this.oneOffOptions = { ...this.returningOptions, prepare: false };
  }

  /** Runs a write that ends in `returning`, and gives its rows. A text too long to cache here is not kept prepared. */
  async written(write: Sql): Promise<object[]> {
    const options = write.traits.stable ? this.returningOptions : this.oneOffOptions;
    const rows = (await this.crud.updates.execute(write, options)) as object[];
    return this.rereads ? await this.withKeys(rows.map((row) => this.keyOf(row))) : rows;
  }

  /** Locks the rows that match, and gives them in the order of their keys. */
  lock(rows: Rows): Promise<object[]> {
    const { table, statements, queries } = this.crud;
    const list = `${statements.reading.list(table.selected)}, ${this.keyList}`;
    const orderBy = table.primary.map(({ name }) => name).join(', ');
    return queries.rows(statements.select({ ...rows, list, orderBy, lock: 'update' }), this.keyedOptions);
  }

  /** The primary key of a row that `lock` gave. */
  keyOf(row: object): Key {
    return this.keys.get(row)!;
  }

  /**
   * The row of each key, in order. The database does the matching, since only it knows which values are equal.
   *
   * @param latest Reads past the transaction's snapshot, for rows that it has matched but may not have changed.
   */
  async withKeys(keys: readonly Key[], fields?: readonly Field[], latest = false): Promise<object[]> {
    const { crud } = this;
    const { statements } = crud;
    const rows: object[] = [];
    for (const chunk of chunks(keys, KEYS_PER_STATEMENT)) {
      const ranks = chunk.map((key) => statements.reading.hasKey([key], fields));
      const order = {
        text: `case ${ranks.map(({ text }, rank) => `when ${text} then ${rank}`).join(' ')} end`,
        values: ranks.flatMap(({ values }) => values),
      };
      const select = statements.select({
        ...WITH_DELETED,
        where: statements.reading.hasKey(chunk, fields),
        orderBy: chunk.length > 1 ? order : undefined,
        lock: latest ? 'update' : undefined,
      });
      rows.push(...expectRows(await crud.queries.rows<object>(select, crud.options), chunk.length));
    }
    return rows;
  }
}

export function expectRows(rows: object[], count: number): object[] {
  if (rows.length === count) return rows;
  throw new MappingError(
    `${count} rows were written, but ${rows.length} came back, so that they cannot be matched with the entities. ` +
      'Check that the key is unique in the table, that no two entities have keys which the database takes for equal, ' +
      'that a generated key is generated as the entity says, and that no trigger changes it or drops the row.',
  );
}
