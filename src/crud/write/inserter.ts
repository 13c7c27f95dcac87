// This folder runs the CRUD writes that can take more than one statement: inserts, upserts, updates and deletes.
// stored-rows.ts reads rows back where the write itself cannot give them.
import { isHiddenConflict } from '../../dialect/postgres/postgres.row-security.js';
import { DatabaseError } from '../../errors/database.errors.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Sql } from '../../sql/fragment.js';
import type { Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Field } from '../model/field.js';
import { fromCatalog } from '../model/table-catalog.js';
import { WITH_DELETED } from '../row-filters.js';
import { DivertedRows } from './diverted-rows.js';
import { type InsertBatch, insertBatches } from './insert-batches.js';
import { holdsKey, keyIn, type NewRow } from './new-row.js';
import { expectRows, KEYS_PER_STATEMENT, mayBeStored, type Returning, StoredRows } from './stored-rows.js';

/** An upsert met a row that it must not update. It is no `DatabaseError`, so the caller's transaction stays usable. */
export class RefusedConflict extends Error {
  constructor(readonly rows: readonly NewRow[]) {
    super('An upsert met a row that it must not update.');
  }
}

/** Stores rows, all or none, and gives the entity that each has become. */
export class Inserter {
  private readonly stored: StoredRows;
  private readonly diverted: DivertedRows;

  constructor(private readonly crud: Crud) {
    this.stored = new StoredRows(crud);
    this.diverted = new DivertedRows(crud, this.stored);
  }

  /** The column that the database numbers. */
  private get counter(): Field | undefined {
    const { fields } = this.crud.table;
    return (
      fields.find(({ stored }) => stored?.isAutoIncrement) ??
      fields.find(({ column }) => column.generationStrategy === 'increment')
    );
  }

  /** Takes the cells of new rows. It leaves out those that the table generates, other than a key. */
  insert(rows: readonly unknown[][]): Promise<object[]> {
    const { crud } = this;
    const refused = (): Field[] =>
      crud.table.catalog.generated.filter(
        (field) => !field.column.isPrimary && rows.some((cells) => cells[field.slot] !== undefined),
      );
    const store = (): Promise<object[]> => this.store(rows.map((cells) => ({ cells })));
    if (refused().length === 0) return store();
    return crud.inOrder(async () => {
      // A value must not be dropped on the word of an old catalog.
      await crud.readCatalog();
      for (const { slot } of refused()) for (const cells of rows) cells[slot] = undefined;
      return await store();
    });
  }

  store(rows: readonly NewRow[]): Promise<object[]> {
    const { crud, diverted } = this;
    const { catalog } = crud.table;
    if (catalog.isReplaced('insert')) return crud.atomically(true, () => this.storeUnderRule(rows));
    const mayDivert = catalog.hasInheritors && catalog.hasTrigger('before', 'insert');
    if (!mayDivert || !rows.some((row) => this.missingKeyOf(row))) return this.storeInBatches(rows);
    return crud.atomically(true, async () => this.storeInBatches(await diverted.withKeys(rows)));
  }

  private async storeUnderRule(rows: readonly NewRow[]): Promise<object[]> {
    const { crud, diverted } = this;
    const insert = (row: NewRow): Promise<unknown> =>
      crud.updates.execute(this.statement(insertBatches(crud, [row], () => false)[0]), crud.plainOptions);
    const entities: object[] = [];
    for (const row of rows) {
      entities.push(row.update ? (await this.updateAndRead(row))[0] : await diverted.insertUnderRule(row, insert));
    }
    return entities;
  }

  private storeInBatches(rows: readonly NewRow[]): Promise<object[]> {
    const { crud, stored } = this;
    const { catalog } = crud.table;
    const mayUpdate = rows.some(({ conflict }) => conflict);
    const [ofInsert, ofUpdate] = [stored.returning('insert'), mayUpdate ? stored.returning('update') : undefined];
    const returning = ofUpdate?.rereads ? ofUpdate : ofInsert;
    const counter = returning ? undefined : this.counter;
    if (!returning) for (const row of rows) this.assertFindable(row, counter);
    const batches = insertBatches(
      crud,
      rows,
      (one, other) =>
        one.conflict === other.conflict &&
        !one.update &&
        !other.update &&
        isNumbered(one, counter) === isNumbered(other, counter),
    );
    const hasSnapshot = !returning && crud.database.provider().inTransaction;
    const maySkip = catalog.hasTrigger('before', 'insert') || (mayUpdate && catalog.hasTrigger('before', 'update'));
    const isAtomic =
      batches.length > 1 ||
      maySkip ||
      stored.needsTransaction(returning) ||
      rows[0].conflict?.guarded === true ||
      rows[0].update !== undefined;
    return crud.atomically(isAtomic, async () => {
      const entities: object[] = [];
      for (const batch of batches) {
        const written = batch.rows[0].update
          ? await this.updateAndRead(batch.rows[0])
          : returning
            ? await this.insertReturning(batch, returning, isAtomic)
            : await this.insertAndRead(batch, counter, hasSnapshot || entities.length > 0);
        for (const entity of written) entities.push(entity);
      }
      return entities;
    });
  }

  statement({ rows, fields, asArrays }: InsertBatch, returning = this.stored.returning('insert')): Sql {
    return this.crud.statements.insert({
      rows: rows.map(({ cells }) => cells),
      fields,
      asArrays,
      onConflict: rows[0].conflict?.clause,
      returning: returning?.list,
    });
  }

  private async insertReturning(batch: InsertBatch, returning: Returning, isAtomic: boolean): Promise<object[]> {
    const { rows } = batch;
    let entities: object[];
    try {
      entities = await this.stored.written(this.statement(batch, returning), returning, isAtomic);
    } catch (error) {
      const isRefusal = rows[0].conflict && this.crud.statements.filters.tenant?.guard && isHiddenConflict(error);
      throw isRefusal ? new RefusedConflict(rows) : error;
    }
    if (entities.length === rows.length) return entities;
    if (rows[0].conflict?.guarded) throw new RefusedConflict(rows);
    // A trigger has skipped some rows, or has stored them in a child table. There, their keys still find them.
    this.crud.table.catalog.forget();
    try {
      const isFindable = rows.every((row) => row.conflict ?? !this.missingKeyOf(row));
      // In a table without children, a row that has the key of a skipped insert is another row.
      const mayBeThere = isFindable && (rows[0].conflict !== undefined || this.crud.table.catalog.hasChildren);
      return mayBeThere
        ? await this.stored.each(rows.map((row) => this.conditionOf(row)))
        : expectRows(entities, rows.length);
    } catch (error) {
      throw isAtomic ? error : mayBeStored(error);
    }
  }

  private async updateAndRead(row: NewRow): Promise<object[]> {
    if (!(await this.stored.update(row.update!))) throw new RefusedConflict([row]);
    return await this.stored.each([this.conditionOf(row)], true);
  }

  private async insertAndRead(batch: InsertBatch, counter: Field | undefined, hasSnapshot: boolean): Promise<object[]> {
    const { crud } = this;
    const { statements, dialect } = crud;
    const { rows } = batch;
    const { conflict } = rows[0];
    const lastInsert = isNumbered(rows[0], counter) ? dialect.writes.lastInsert : undefined;
    if (lastInsert)
      await crud.updates.execute(statements.toSql({ text: lastInsert.forget, values: [] }), crud.plainOptions);
    try {
      await crud.updates.execute(this.statement(batch), crud.plainOptions);
    } catch (error) {
      const isRefusal =
        conflict && error instanceof DatabaseError && dialect.writes.isRefusedConflict?.(error.driverCode);
      throw isRefusal ? new RefusedConflict(rows) : error;
    }
    if (counter && lastInsert) {
      const where = { text: lastInsert.rows(counter.name, rows.length), values: [] };
      const select = statements.select({ ...WITH_DELETED, where, orderBy: counter.name });
      return expectRows(await crud.queries.rows<object>(select, crud.options), rows.length);
    }
    const keys = conflict || rows.length <= KEYS_PER_STATEMENT ? [] : rows.map((row) => keyIn(row, crud.table.primary));
    const found = await this.stored.spelledAs(keys);
    const rest = await this.stored.each(
      rows.filter((_, at) => !found[at]).map((row) => this.conditionOf(row)),
      conflict !== undefined && hasSnapshot,
    );
    let next = 0;
    return rows.map((_, at) => found[at] ?? rest[next++]);
  }

  /** The condition that finds a row once it is written. */
  private conditionOf({ cells, conflict }: NewRow): Clause {
    return conflict ? conflict.target.condition(cells, 'equal') : holdsKey(cells, this.crud.table.primary);
  }

  private missingKeyOf({ cells }: NewRow): Field | undefined {
    return this.crud.table.primary.find(({ slot }) => cells[slot] === undefined);
  }

  private assertFindable(row: NewRow, counter: Field | undefined): void {
    const missing = row.conflict || isNumbered(row, counter) ? undefined : this.missingKeyOf(row);
    if (!missing) return;
    const message =
      `${missing.subject} has no value, and ${this.crud.dialect.name} cannot tell which key a default gave a new row. ` +
      'Give the value, or make it a @PrimaryGeneratedColumn.';
    throw fromCatalog(new InvalidArgumentError(message));
  }
}

function isNumbered({ cells, conflict }: NewRow, counter: Field | undefined): boolean {
  return !conflict && counter !== undefined && cells[counter.slot] === undefined;
}
