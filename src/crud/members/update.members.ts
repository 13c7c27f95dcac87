import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Crud } from '../crud.js';
import { checkOptions, visibilityOf } from '../input/check-options.js';
import { cellsOf, readValues, type Values } from '../input/read-values.js';
import { assertNoRelatedRows, RelationWriter } from '../relations/write/relation-writer.js';
import { LIVE_ROWS, WITH_DELETED } from '../row-filters.js';
import { writeCondition } from '../where/where-compiler.js';
import { assignmentsOf, sampleAssignments } from '../write/assignments.js';
import type { Cascade } from '../write/cascade.js';
import { Updater } from '../write/updater.js';
import { crudMember } from './crud-member.js';

export const update = crudMember((crud) => {
  const updater = new Updater(crud);
  const writer = new RelationWriter(crud, 'update');
  return {
    stores: true,
    async run(entity, options): Promise<object> {
      const { withDeleted, relations } = checkOptions(options, ['withDeleted', 'relations']);
      const visibility = withDeleted ? WITH_DELETED : LIVE_ROWS;
      const write = async (cascade?: Cascade): Promise<object[]> => [await updater.update(entity, visibility, cascade)];
      const stored = { keys: () => crud.table.primary, write: (_: unknown, cascade: Cascade) => write(cascade) };
      return (await writer.run({ sources: [entity], relations, visibility, plain: write, stored }))[0];
    },
    samples: () => updater.samples(),
  };
});

export const updateWhere = crudMember((crud) => {
  const { table, statements, dialect, events } = crud;
  const fields = table.fields.filter(
    ({ column, isWritable }) => isWritable && column.isUpdate && !column.isVersion && !column.isDiscriminator,
  );
  return {
    stores: true,
    async run(where, changes, options): Promise<unknown> {
      const visibility = visibilityOf(options);
      const rows = { where: writeCondition(statements.writing, dialect, where, visibility), ...visibility };
      assertListenersKnown(crud);
      const [copy] = await crud.copies([changes], 'changes', table.entity);
      const { entity } = copy;
      events.warnIfUnobserved('Update', [copy]);
      assertNoRelatedRows(table, entity);
      assertSettable(crud, readValues(table, entity));
      const isObserved = events.observes('Update');
      return await crud.atomically(isObserved, async () => {
        if (isObserved) await events.before('Update', copy);
        const set = assignmentsOf(statements, cellsOf(readValues(table, entity), fields));
        if (!set) {
          throw new InvalidArgumentError('There is nothing to set: each change is undefined, or cannot be updated.');
        }
        const matched = await crud.updates.execute(statements.update({ ...rows, set }), crud.plainOptions);
        if (isObserved) await events.after('Update', copy, entity);
        return matched;
      });
    },
    samples() {
      const set = sampleAssignments(statements, fields);
      return set ? [statements.update({ set, where: statements.writing.hasSomeKey() })] : [];
    },
  };
});

function assertSettable({ table: { version, discriminator } }: Crud, values: Values): void {
  const field = [version, discriminator].find((each) => each && values[each.index] !== undefined);
  if (field) throw new InvalidArgumentError(`${field.subject} cannot be set. To filter by it, put it in the where.`);
}

/** `updateWhere` does not read the rows, so it cannot tell which of them belong to a subclass with listeners. */
function assertListenersKnown({ table, events }: Crud): void {
  const child = events.childObserving('Update');
  if (!child) return;
  throw new InvalidArgumentError(
    `${child.name} has update listeners or subscribers of its own, which cannot run for every ${table.entity.name}. ` +
      `Use update, or updateWhere of a resource for ${child.name}.`,
  );
}
