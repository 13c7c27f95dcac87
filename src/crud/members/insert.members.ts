import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import type { Crud } from '../crud.js';
import { RelationWriter } from '../relations/write/relation-writer.js';
import { LIVE_ROWS } from '../row-filters.js';
import { ConflictTarget } from '../write/conflict-target.js';
import { Inserts } from '../write/inserts.js';
import { Upserter } from '../write/upserter.js';
import { crudMember, type CrudStatement } from './crud-member.js';

export const insert = crudMember((crud) => insertion(crud, false));

export const insertMany = crudMember((crud) => insertion(crud, true));

export const upsert = crudMember((crud) => {
  const inserts = new Inserts(crud);
  const writer = new RelationWriter(crud, 'upsert');
  return {
    stores: true,
    run(entities, conflictKeys): Promise<object[]> {
      const sources = listOf(entities);
      return writer.run({
        sources,
        visibility: LIVE_ROWS,
        plain: () => inserts.upsert(sources, conflictKeys),
        stored: {
          keys: () => new ConflictTarget(crud, conflictKeys).keys,
          write: (positions, cascade) =>
            inserts.upsert(
              positions.map((at) => sources[at]),
              conflictKeys,
              cascade,
            ),
        },
      });
    },
    samples: () => [inserts.sample(false, new Upserter(crud, inserts.inserter, undefined).onConflict([], false))],
  };
});

function insertion(crud: Crud, many: boolean): CrudStatement {
  const inserts = new Inserts(crud);
  const writer = new RelationWriter(crud, 'insert');
  const store = (sources: readonly unknown[]): Promise<object[]> =>
    writer.run({ sources, visibility: LIVE_ROWS, plain: () => inserts.insert(sources) });
  return {
    stores: true,
    run: many
      ? (entities): Promise<object[]> => store(listOf(entities))
      : async (entity): Promise<object> => (await store([entity]))[0],
    samples: () => [inserts.sample(many)],
  };
}

function listOf(entities: unknown): readonly unknown[] {
  if (Array.isArray(entities)) return entities;
  throw new InvalidArgumentError(`Expected an array of entities, not ${describeValue(entities)}.`);
}
