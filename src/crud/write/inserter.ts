import { DatabaseError } from '../../errors/database.errors.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Sql } from '../../sql/fragment.js';
import type { Crud } from '../crud.js';
import type { Field } from '../model/field.js';
import { WITH_DELETED } from '../row-filters.js';
import { type InsertBatch, insertBatches } from './insert-batches.js';
import { keyIn, type NewRow } from './new-row.js';
import { expectRows, StoredRows } from './stored-rows.js';

/** An upsert met a row that it must not update. It is no `DatabaseError`, so the caller's transaction stays usable. */
export class RefusedConflict extends Error {
  constructor(readonly rows: readonly NewRow[]) {
    super('An upsert met a row that it must not update.');
  }
}

/** Stores rows, all or none, and gives the entity that each has become. */
export class Inserter {
  private readonly stored: StoredRows;
  /** The column that the database numbers. */
  private readonly counter: Field | undefined;

  constructor(private readonly crud: Crud) {
    this.stored = new StoredRows(crud);
    this.counter = crud.table.fields.find(({ column }) => column.generationStrategy === 'increment');
  }

  store(rows: readonly NewRow[]): Promise<object[]> {
    const { crud, stored } = this;
    const readsBack = stored.returning === undefined;
    if (readsBack) for (const row of rows) this.assertFindable(row);
    const batches = insertBatches(
      crud,
      rows,
      (one, other) =>
        one.conflict === other.conflict && (!readsBack || this.isNumbered(one) === this.isNumbered(other)),
    );
    const hasSnapshot = readsBack && crud.database.provider().inTransaction;
    const isOneStatement = batches.length === 1 && !readsBack && !stored.rereads && !rows[0].conflict?.guarded;
    return crud.atomically(!isOneStatement, async () => {
      const entities: object[] = [];
      for (const batch of batches) {
        const written = readsBack
          ? await this.insertAndRead(batch, hasSnapshot || entities.length > 0)
          : await this.insertReturning(batch);
        for (const entity of written) entities.push(entity);
      }
      return entities;
    });
  }

  statement({ rows, fields, asArrays }: InsertBatch): Sql {
    return this.crud.statements.insert({
      rows: rows.map(({ cells }) => cells),
      fields,
      asArrays,
      onConflict: rows[0].conflict?.clause,
      returning: this.stored.returning,
    });
  }

  private async insertReturning(batch: InsertBatch): Promise<object[]> {
    const { rows } = batch;
    const entities = await this.stored.written(this.statement(batch));
    if (rows[0].conflict?.guarded && entities.length < rows.length) throw new RefusedConflict(rows);
    return expectRows(entities, rows.length);
  }

  private async insertAndRead(batch: InsertBatch, hasSnapshot: boolean): Promise<object[]> {
    const { crud, counter } = this;
    const { table, statements, dialect } = crud;
    const { rows } = batch;
    const { conflict } = rows[0];
    const lastInsert = this.isNumbered(rows[0]) ? dialect.writes.lastInsert : undefined;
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
    const fields = conflict?.keys ?? table.primary;
    const keys = rows.map((row) => keyIn(row, fields));
    return await this.stored.withKeys(keys, fields, conflict !== undefined && hasSnapshot);
  }

  private isNumbered({ cells, conflict }: NewRow): boolean {
    return !conflict && this.counter !== undefined && cells[this.counter.slot] === undefined;
  }

  private assertFindable(row: NewRow): void {
    if (row.conflict || this.isNumbered(row)) return;
    const missing = this.crud.table.primary.find(({ slot }) => row.cells[slot] === undefined);
    if (!missing) return;
    throw new InvalidArgumentError(
      `${missing.subject} has no value, and ${this.crud.dialect.name} cannot tell which key a default gave a new row. ` +
        'Give the value, or make it a @PrimaryGeneratedColumn.',
    );
  }
}
