import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { initialZeroOf } from '../../mapping/zero-keys.js';
import { describeValue } from '../../sql/describe-value.js';
import type { Sql } from '../../sql/fragment.js';
import type { Copy, Crud } from '../crud.js';
import { isSameValue, readValues, type Values } from '../input/read-values.js';
import { Inserter, RefusedConflict } from '../write/inserter.js';
import { insertableFields, newCells, type OnConflict } from '../write/new-row.js';
import { type Proposal, Upserter } from '../write/upserter.js';
import { crudMember } from './crud-member.js';

export const insert = crudMember((crud) => {
  const inserts = new Inserts(crud);
  return {
    stores: true,
    run: async (entity) => (await inserts.insert([entity]))[0],
    samples: () => [inserts.sample(false)],
  };
});

export const insertMany = crudMember((crud) => {
  const inserts = new Inserts(crud);
  return { stores: true, run: (entities) => inserts.insert(listOf(entities)), samples: () => [inserts.sample(true)] };
});

export const upsert = crudMember((crud) => {
  const inserts = new Inserts(crud);
  return {
    stores: true,
    run: (entities, conflictKeys) => inserts.upsert(listOf(entities), conflictKeys),
    samples: () => [inserts.sample(false, new Upserter(crud, inserts.inserter, undefined).onConflict([], false))],
  };
});

function listOf(entities: unknown): readonly unknown[] {
  if (Array.isArray(entities)) return entities;
  throw new InvalidArgumentError(`Expected an array of entities, not ${describeValue(entities)}.`);
}

class Inserts {
  readonly inserter: Inserter;
  private readonly cellsOf: ReturnType<typeof newCells>;

  constructor(private readonly crud: Crud) {
    this.inserter = new Inserter(crud);
    this.cellsOf = newCells(crud);
  }

  async insert(sources: readonly unknown[]): Promise<object[]> {
    const { crud } = this;
    return this.store(await crud.copies(sources, 'insert'), (copies) =>
      this.inserter.insert(copies.map(({ entity, variant }) => this.cellsOf(readValues(crud.table, entity), variant))),
    );
  }

  async upsert(sources: readonly unknown[], conflictKeys: unknown): Promise<object[]> {
    const { crud } = this;
    const upserter = new Upserter(crud, this.inserter, conflictKeys);
    const valuesOf = ({ entity }: Copy): Values => readValues(crud.table, entity);
    const [copies, bare] = await Promise.all([crud.copies(sources, 'insert'), crud.copies(sources, 'changes')]);
    for (const each of [bare, copies]) await crud.sharedColumns.settle(sources, each, 'upsert');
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
      return await this.store(copies, () => upserter.store(copies.map(proposalOf)));
    } catch (error) {
      throw error instanceof RefusedConflict ? await upserter.explain(error.rows) : error;
    }
  }

  sample(many: boolean, conflict?: OnConflict): Sql {
    const { table, dialect } = this.crud;
    const insertable = insertableFields(this.crud).filter(({ column }) => !column.generatedIdentity);
    const slots = new Set([...insertable, table.discriminator].map((field) => field?.slot));
    const fields = table.fields.filter(({ index }) => slots.has(index));
    const asArrays = many && fields.length > 0 && fields.every(({ syntax }) => !syntax.noArrayOf);
    const rows = [{ cells: table.fields.map(() => null), conflict }];
    return this.inserter.statement({ rows, fields, asArrays: asArrays && dialect.writes.rowsOfArrays !== undefined });
  }

  /** It is not async, so that the copies can be collected while the database works. */
  private store(copies: readonly Copy[], write: (copies: readonly Copy[]) => Promise<object[]>): Promise<object[]> {
    const { events, table } = this.crud;
    if (copies.length === 0) return Promise.resolve([]);
    if (!events.observes('Insert')) return write(copies);
    return this.crud.atomically(true, async () => {
      for (const copy of copies) await events.before('Insert', copy);
      const stored = await write(copies);
      for (const [at, entity] of stored.entries()) {
        await events.after('Insert', copies[at], entity, table.entity.getEntityIdMap(entity));
      }
      return stored;
    });
  }
}
