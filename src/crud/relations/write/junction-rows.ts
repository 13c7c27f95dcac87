import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { chunks, type Clause, concat } from '../../clause.js';
import type { Crud } from '../../crud.js';
import type { EntityTable, Key } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import { insertBatches } from '../../write/insert-batches.js';
import { anyOfClauses } from '../../write/stored-rows.js';
import { keyConditions } from '../key-conditions.js';
import type { RelationJoin } from '../relation-join.js';
import { keyOf } from './given-values.js';
import { groupBy } from './graph.js';
import type { Departure, Link } from './list-changes.js';

const PARENTS_A_STATEMENT = 1000;

/** Inserts the junction rows of links whose two rows are stored. */
export async function insertLinks(crud: Crud, links: readonly Link[]): Promise<void> {
  for (const [join, group] of groupBy(links, (link) => link.join)) {
    const { statements, toSource, toTarget } = join.junction!;
    const rows = group.map(({ parent, member }) => {
      const cells: unknown[] = [];
      const [source, target] = [sourceKey(join, parent.entity!), targetKey(join, member.entity!)];
      toSource.forEach(({ slot }, at) => (cells[slot] = source[at]));
      toTarget.forEach(({ slot }, at) => (cells[slot] = target[at]));
      return { cells };
    });
    for (const batch of insertBatches({ table: statements.table, dialect: crud.dialect }, rows, () => true)) {
      const insert = statements.insert({ ...batch, rows: batch.rows.map(({ cells }) => cells) });
      await crud.updates.execute(insert, crud.plainOptions);
    }
  }
}

export async function deleteLinks(crud: Crud, unlinks: readonly Departure[]): Promise<void> {
  for (const [join, group] of groupBy(unlinks, (unlink) => unlink.join)) {
    const { statements, toSource, toTarget } = join.junction!;
    const { writing } = statements;
    const conditions = [...groupBy(group, ({ parent }) => parent)].flatMap(([parent, ofParent]) => {
      const isOfParent = writing.hasKey([sourceKey(join, parent.entity!)], toSource);
      const keys = ofParent.map(({ member }) => targetKey(join, member.entity));
      return keyConditions(writing, toTarget, keys, crud.dialect).map((each) =>
        concat('(', isOfParent, ' and ', each, ')'),
      );
    });
    const widest = conditions.reduce((most, condition) => Math.max(most, parametersOf(condition)), 1);
    const size = Math.max(1, Math.min(PARENTS_A_STATEMENT, Math.floor(crud.dialect.maxParameters / 2 / widest)));
    for (const chunk of chunks(conditions, size)) {
      await crud.updates.execute(statements.delete({ where: anyOfClauses(chunk) }), crud.plainOptions);
    }
  }
}

function parametersOf({ values }: Clause): number {
  return values.reduce((count: number, value) => count + (Array.isArray(value) ? value.length : 1), 0);
}

function sourceKey({ source, sourceFields }: RelationJoin, entity: object): Key {
  return referencedKey(source, sourceFields, entity);
}

function targetKey({ target, targetFields }: RelationJoin, entity: object): Key {
  return referencedKey(target.table, targetFields, entity);
}

function referencedKey(table: EntityTable, fields: readonly Field[], entity: object): Key {
  const key = keyOf(table, entity, fields);
  if (key) return key;
  const subjects = fields.map(({ subject }) => subject).join(', ');
  throw new InvalidArgumentError(`A link refers to ${subjects}, and one of the rows has no value there. Give it one.`);
}
