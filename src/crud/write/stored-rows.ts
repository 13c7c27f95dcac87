import type { WriteKind } from '../../dialect/catalog.js';
import { ArteryError } from '../../errors/artery.error.js';
import { MappingError } from '../../errors/usage.errors.js';
import type { TemplateOptions } from '../../execution/execution-options.js';
import { HIDDEN } from '../../mapping/shape.js';
import type { Sql } from '../../sql/fragment.js';
import { anyOf, chunks, type Clause, concat } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { keyConditions } from '../relations/key-conditions.js';
import { WITH_DELETED } from '../row-filters.js';
import type { Rows, Update } from '../statement-builder.js';
import { textOf } from './assignments.js';

/** The most keys in one statement. The cost of putting its rows in order grows with the square of this. */
export const KEYS_PER_STATEMENT = 250;

/** A stored row, with the exact cells of some of its fields. */
export interface Match {
  readonly entity: object;
  readonly cells: ReadonlyMap<Field, unknown>;
}

/** Reads the rows that a write is about to change, or has just stored. */
export class StoredRows {
  /** Keys as the database gave them: in an entity they may have lost precision, or been changed by a listener. */
  private readonly keys = new WeakMap<object, Key>();
  private readonly keyList: string;
  /** The select list of whole entities with their keys. */
  private readonly keyedList: string;
  /** RETURNING cannot give a virtual column. */
  private readonly hasVirtual: boolean;
  private readonly returningLists: { readonly final: string; readonly keyed: string };
  private readonly keyedOptions: TemplateOptions;
  private readonly returningOptions: { readonly final: TemplateOptions; readonly keyed: TemplateOptions };

  constructor(private readonly crud: Crud) {
    const { table, statements, dialect, options } = crud;
    this.keyList = table.primary.map(({ name }, at) => `${name} as ${dialect.quoteName(HIDDEN + at)}`).join(', ');
    this.keyedList = `${statements.reading.list(table.selected)}, ${this.keyList}`;
    const onRow = (row: unknown, hidden: unknown[]): void => {
      options.onRow?.(row, hidden);
      this.keys.set(row as object, hidden);
    };
    this.keyedOptions = { ...options, onRow };
    const real = table.selected.filter(({ column }) => !column.isVirtualProperty);
    this.hasVirtual = real.length < table.selected.length;
    const final = statements.reading.list(real);
    this.returningLists = { final, keyed: `${final}, ${this.keyList}` };
    this.returningOptions = {
      final: { ...options, returning: 'rows' },
      keyed: { ...this.keyedOptions, skipAfterLoad: true, returning: 'rows' },
    };
  }

  /** The RETURNING clause of a write, or `undefined` where the database or the table allows none. */
  returning(write: WriteKind): Returning | undefined {
    if (this.crud.dialect.writes.lastInsert || this.crud.table.catalog.isReplaced(write)) return undefined;
    const rereads = this.hasVirtual || this.crud.table.catalog.hasTrigger('after', write);
    return { list: this.returningLists[rereads ? 'keyed' : 'final'], rereads };
  }

  /** Whether a write needs a transaction: it takes a second statement, or a listener may fail once it is stored. */
  needsTransaction(returning: Returning | undefined): boolean {
    return returning === undefined || returning.rereads || this.crud.events.has('afterLoad');
  }

  /** Runs a write that ends in `returning`, and gives its rows. */
  async written(write: Sql, { rereads }: Returning, isAtomic: boolean): Promise<object[]> {
    const options = this.returningOptions[rereads ? 'keyed' : 'final'];
    let rows: object[];
    try {
      // A text that is too long for the builder's cache is not kept prepared either.
      rows = (await this.crud.updates.execute(
        write,
        write.traits.stable ? options : { ...options, prepare: false },
      )) as object[];
    } catch (error) {
      // A transformer or the mapping has failed on the rows of a statement that has run.
      throw !isAtomic && (error instanceof MappingError || !(error instanceof ArteryError))
        ? mayBeStored(error)
        : error;
    }
    return rereads ? await this.reread(rows) : rows;
  }

  /** Runs the UPDATE of one row without RETURNING, and tells whether there was such a row. */
  async update(update: Update): Promise<boolean> {
    const { table, statements, queries, updates, plainOptions } = this.crud;
    const write = (): Promise<unknown> => updates.execute(statements.update(update), plainOptions);
    if (!table.catalog.isReplaced('update')) return (await write()) !== 0;
    const isThere = (await queries.value(statements.exists({ ...update, lock: 'update' }), plainOptions)) !== null;
    if (isThere) await write();
    return isThere;
  }

  /** Locks the rows that match, and gives them in the order of their keys. */
  lock(rows: Rows): Promise<object[]> {
    const { table, statements, queries } = this.crud;
    const orderBy = table.primary.map(({ name }) => name).join(', ');
    return queries.rows(
      statements.select({ ...rows, list: this.keyedList, orderBy, lock: 'update' }),
      this.keyedOptions,
    );
  }

  /** The primary key of a row that `lock` gave. */
  keyOf(row: object): Key {
    return this.keys.get(row)!;
  }

  /** The row of each primary key, in order. */
  withKeys(keys: readonly Key[]): Promise<object[]> {
    return this.each(keys.map((key) => this.crud.statements.reading.hasKey([key])));
  }

  /**
   * The row whose primary key is spelled as each of these is, in one statement. Only integers and text are looked for,
   * since a column mostly stores those as they are given.
   */
  async spelledAs(keys: readonly Key[]): Promise<(object | undefined)[]> {
    const { table, statements, dialect, queries } = this.crud;
    const isPlain = (cell: unknown, at: number): boolean =>
      table.primary[at].kind === 'integer'
        ? Number.isSafeInteger(cell)
        : table.primary[at].kind === 'text' && typeof cell === 'string';
    if (keys.length === 0 || !keys.every((key) => key.every(isPlain))) return [];
    const spelling = (key: Key): string => JSON.stringify(key.map(String));
    const rows = new Map<string, object>();
    let count = 0;
    for (const where of keyConditions(statements.reading, table.primary, keys, dialect)) {
      const select = statements.select({ ...WITH_DELETED, list: this.keyedList, where });
      for (const row of await queries.rows<object>(select, this.keyedOptions)) {
        rows.set(spelling(this.keyOf(row)), row);
        count++;
      }
    }
    // Otherwise the key is not unique in the table, or the column has changed one.
    return count === keys.length && rows.size === count ? keys.map((key) => rows.get(spelling(key))) : [];
  }

  /**
   * The one row that meets each condition, in order. The database does the matching, since only it knows which values
   * are equal.
   *
   * @param latest Reads past the transaction's snapshot, for rows that it has matched but may not have changed.
   */
  async each(conditions: readonly Clause[], latest = false): Promise<object[]> {
    const { statements, queries, options } = this.crud;
    const rows: object[] = [];
    for (const chunk of chunks(conditions, KEYS_PER_STATEMENT)) {
      const select = statements.select({
        ...WITH_DELETED,
        where: anyOfClauses(chunk),
        orderBy: chunk.length > 1 ? positionIn(chunk) : undefined,
        lock: latest ? 'update' : undefined,
      });
      rows.push(...expectRows(await queries.rows<object>(select, options), chunk.length));
    }
    return rows;
  }

  /** The rows that meet each condition, with the exact cells of `fields`. Listeners are not told of this read. */
  async matching(conditions: readonly Clause[], fields: readonly Field[]): Promise<Match[][]> {
    const { table, statements, dialect, queries, options } = this.crud;
    const hidden = (at: number): string => ` as ${dialect.quoteName(HIDDEN + at)}`;
    const exact = fields.map(
      ({ name, syntax }, at) => `, ${(syntax.exact ?? syntax.read)?.(name) ?? name}${hidden(at + 1)}`,
    );
    const readable = table.fields.filter(({ column }) => !column.isVirtualProperty);
    const list = statements.reading.list(
      readable.filter((field) => table.selected.includes(field) || fields.includes(field)),
    );
    const found: Match[][] = [];
    for (const chunk of chunks(conditions, KEYS_PER_STATEMENT)) {
      const matches = chunk.map((): Match[] => []);
      const onRow = (entity: unknown, [position, ...cells]: unknown[]): void => {
        const match = { entity: entity as object, cells: new Map(fields.map((field, at) => [field, cells[at]])) };
        matches[Number(position)].push(match);
      };
      const items = concat(`${list}, `, positionIn(chunk), hidden(0), ...exact);
      const select = statements.select({ ...WITH_DELETED, list: items, where: anyOfClauses(chunk) });
      await queries.rows(select, { ...options, onRow, skipAfterLoad: true });
      found.push(...matches);
    }
    return found;
  }

  /** A row that a trigger has removed, or given another key, stays as RETURNING gave it. */
  private async reread(returned: readonly object[]): Promise<object[]> {
    const { statements, queries } = this.crud;
    const current = new Map<string, object>();
    for (const chunk of chunks(returned, KEYS_PER_STATEMENT)) {
      const where = statements.reading.hasKey(chunk.map((row) => this.keyOf(row)));
      const select = statements.select({ ...WITH_DELETED, list: this.keyedList, where });
      for (const row of await queries.rows<object>(select, this.keyedOptions))
        current.set(textOf(this.keyOf(row)), row);
    }
    return returned.map((row) => current.get(textOf(this.keyOf(row))) ?? row);
  }
}

/** How a write gives its rows. */
export interface Returning {
  readonly list: string;
  /** The clause cannot give the final rows, so that they are read again. */
  readonly rereads: boolean;
}

export function anyOfClauses(conditions: readonly Clause[]): Clause {
  return { text: anyOf(conditions.map(({ text }) => text)), values: conditions.flatMap(({ values }) => values) };
}

/** The position of the first condition that a row meets. */
export function positionIn(conditions: readonly Clause[]): Clause {
  return {
    text: `case ${conditions.map(({ text }, at) => `when ${text} then ${at}`).join(' ')} end`,
    values: conditions.flatMap(({ values }) => values),
  };
}

/** Marks the error of a call whose statement has run outside a transaction of its own. */
export function mayBeStored(error: unknown): unknown {
  if (typeof error === 'object' && error !== null) Reflect.set(error, 'outcomeUnknown', true);
  return error;
}

export function expectRows(rows: object[], count: number): object[] {
  if (rows.length === count) return rows;
  throw new MappingError(
    `${count} rows were written, but ${rows.length} came back, so that they cannot be matched with the entities. ` +
      'Check that the key is unique in the table, that no two entities have keys which the database takes for equal, ' +
      'that a generated key is generated as the entity says, and that no trigger changes it or drops the row.',
  );
}
