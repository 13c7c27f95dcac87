import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import type { Crud } from '../../crud.js';
import { readValues } from '../../input/read-values.js';
import type { Field } from '../../model/field.js';
import type { Visibility } from '../../row-filters.js';
import { Removal } from '../../write/removal.js';
import { keyConditions } from '../key-conditions.js';
import type { RelationJoin } from '../relation-join.js';
import { BatchUpdater } from './batch-updater.js';
import type { Found, RowFinder } from './row-finder.js';
import { subjectOf } from './write-rules.js';

/** TypeORM reads it from the side that holds the foreign key. */
export function orphanedRowActionOf({ relation }: RelationJoin): 'nullify' | 'delete' | 'soft-delete' | 'disable' {
  return relation.inverseRelation!.orphanedRowAction ?? 'nullify';
}

/** Does what `orphanedRowAction` says with the children that have left a list. `crud` is that of the children. */
export async function removeOrphans(
  crud: Crud,
  finder: RowFinder,
  join: RelationJoin,
  children: readonly Found[],
  visibility: Visibility,
): Promise<void> {
  const { table, statements, dialect } = crud;
  const action = orphanedRowActionOf(join);
  if (action === 'disable') return;
  const cleared = action === 'nullify' ? clearedFields(join) : [];
  if (action === 'soft-delete' && !statements.filters.softDelete) {
    throw new InvalidArgumentError(
      `A row has left ${subjectOf(join)}, whose orphanedRowAction is 'soft-delete', but ${table.entity.name} has no ` +
        '@DeleteDateColumn, and its resource no option softDelete. Add one of them.',
    );
  }
  const updater = new BatchUpdater(crud, finder, visibility);
  const locked = await finder.lock(
    statements,
    children.map(({ key }) => key),
    visibility,
  );
  // A child that another transaction has moved meanwhile is not this parent's to remove.
  const keys = children
    .filter((child) => {
      const now = locked.get(child.identity);
      return now !== undefined && updater.hasParent(readValues(table, now.entity), child, join.targetFields);
    })
    .map(({ key }) => key);
  if (keys.length === 0) return;
  if (action === 'nullify') {
    const cells: unknown[] = [];
    for (const { slot } of cleared) cells[slot] = null;
    return await updater.write(keys.map((key) => ({ key, cells })));
  }
  const removal = new Removal(crud, action === 'delete' ? 'Remove' : 'SoftRemove');
  const conditions = new Map(
    [statements.reading, statements.writing].map((alias) => [
      alias,
      keyConditions(alias, table.primary, keys, dialect),
    ]),
  );
  for (const at of conditions.get(statements.writing)!.keys()) await removal.run((alias) => conditions.get(alias)![at]);
}

/** One NULL clears a composite foreign key. Its columns that have a property of their own may be shared, as a tenant's id is. */
function clearedFields(join: RelationJoin): Field[] {
  const { target, targetFields, relation } = join;
  const nullable = targetFields.filter(
    (field) => target.table.isContent(field) && field.column.isNullable && field.stored?.isNullable !== false,
  );
  const own = nullable.filter(({ column }) => column.isVirtual);
  if (nullable.length > 0) return own.length > 0 ? own : nullable;
  const owner = `${target.table.entity.name}.${relation.inverseRelation!.propertyPath}`;
  throw new InvalidArgumentError(
    `A row has left ${subjectOf(join)}, and its foreign key cannot be NULL. ` +
      `To delete such rows, declare orphanedRowAction: 'delete' on ${owner}.`,
  );
}
