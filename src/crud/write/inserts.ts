import { initialZeroOf } from '../../mapping/zero-keys.js';
import type { Sql } from '../../sql/fragment.js';
import type { Copy, Crud } from '../crud.js';
import { isSameValue, readValues, type Values } from '../input/read-values.js';
import type { Cascade } from './cascade.js';
import { ConflictTarget } from './conflict-target.js';
import { HiddenKeys } from './hidden-keys.js';
import { Inserter, RefusedConflict } from './inserter.js';
import { insertableFields, newCells, type OnConflict } from './new-row.js';
import { type Proposal, Upserter } from './upserter.js';

/** Inserts or upserts entities, and tells their listeners. */
export class Inserts {
  readonly inserter: Inserter;
  private readonly cellsOf: ReturnType<typeof newCells>;

  constructor(private readonly crud: Crud) {
    this.inserter = new Inserter(crud);
    this.cellsOf = newCells(crud);
  }

  async insert(sources: readonly unknown[]): Promise<object[]> {
    return this.insertCopies(await this.crud.copies(sources, 'insert'));
  }

  insertCopies(copies: readonly Copy[], cascade?: Cascade): Promise<object[]> {
    const { table } = this.crud;
    const write = (all: readonly Copy[]): Promise<object[]> =>
      this.inserter.insert(all.map(({ entity, variant }) => this.cellsOf(readValues(table, entity), variant)));
    return this.store(copies, write, cascade);
  }

  async upsert(sources: readonly unknown[], conflictKeys: unknown, cascade?: Cascade): Promise<object[]> {
    const { crud } = this;
    const upserter = new Upserter(crud, this.inserter, conflictKeys);
    const valuesOf = ({ entity }: Copy): Values => readValues(crud.table, entity);
    const [copies, bare] = await Promise.all([crud.copies(sources, 'insert'), crud.copies(sources, 'changes')]);
    if (cascade) for (const each of [bare, copies]) each.forEach(({ entity }, at) => cascade.prepare(entity, at));
    const hiddenKeys = new HiddenKeys(crud);
    for (const each of [bare, copies]) {
      await hiddenKeys.keep(sources, each, () => new ConflictTarget(crud, conflictKeys).keys);
      await crud.sharedColumns.settle(sources, each, 'upsert');
    }
    const initial = copies.map(valuesOf);
    const proposalOf = (copy: Copy, at: number): Proposal => {
      const values = valuesOf(copy);
      const passed = valuesOf(bare[at]);
      // What only the constructor assigned is a default for a new row, and must not overwrite a stored value.
      const given = values.map((value, index) =>
        passed[index] === undefined && isSameValue(value, initial[at][index]) ? undefined : value,
      );
      const unsaved = initialZeroOf(sources[at] as object, copy.variant);
      const key = unsaved && crud.table.catalog.field(unsaved.databaseName);
      if (key && given[key.index] === 0) given[key.index] = undefined;
      return { cells: this.cellsOf(values, copy.variant), given };
    };
    try {
      return await this.store(copies, () => upserter.store(copies.map(proposalOf)), cascade);
    } catch (error) {
      throw error instanceof RefusedConflict ? await upserter.explain(error.rows) : error;
    }
  }

  sample(many: boolean, conflict?: OnConflict): Sql {
    const { table, dialect } = this.crud;
    const insertable = insertableFields(this.crud).filter(
      ({ column, stored }) => !column.generatedIdentity && !stored?.generated,
    );
    const slots = new Set([...insertable, table.discriminator].map((field) => field?.slot));
    const fields = table.fields.filter(({ index }) => slots.has(index));
    const asArrays = many && fields.length > 0 && fields.every(({ syntax }) => !syntax.noArrayOf);
    const rows = [
      { cells: table.fields.map(() => null), conflict: table.catalog.refusesOnConflict ? undefined : conflict },
    ];
    return this.inserter.statement({ rows, fields, asArrays: asArrays && dialect.writes.rowsOfArrays !== undefined });
  }

  /** It is not async, so that the copies can be collected while the database works. */
  private store(
    copies: readonly Copy[],
    write: (copies: readonly Copy[]) => Promise<object[]>,
    cascade?: Cascade,
  ): Promise<object[]> {
    const { events, table } = this.crud;
    if (copies.length === 0) return Promise.resolve([]);
    if (!events.observes('Insert')) return write(copies);
    return this.crud.atomically(true, async () => {
      for (const copy of copies) await events.before('Insert', copy);
      const stored = await write(copies);
      for (const [at, entity] of stored.entries()) {
        const announce = (row: object): Promise<void> =>
          events.after('Insert', copies[at], row, table.entity.getEntityIdMap(row));
        if (cascade) cascade.defer(at, announce);
        else await announce(entity);
      }
      return stored;
    });
  }
}
