import type { DeleteStmt, InsertStmt, Node, RangeVar, ReturningClause, UpdateStmt } from 'libpg-query';
import { evaluate } from './expression.js';
import { fromClause, tableRow } from './from-clause.js';
import { nodesOf, tableNameOf, Unsupported } from './parse-tree.js';
import type { Table } from './schema.js';
import { type FromClause, innerScope, type Relation, type Scope } from './scope.js';
import { selectList } from './select.js';
import { allOf, factsOf, unknown, type Value } from './value.js';

/** The value that a write gives each column that it names. */
type Assignments = Map<string, Value>;

export function insert(node: InsertStmt, outer: Scope): Relation {
  const table = targetOf(node.relation!, outer);
  const source = node.selectStmt && outer.walk.query(node.selectStmt, outer);
  const listed = nodesOf('ResTarget', node.cols);
  const names = node.cols ? listed.map(({ name }) => name!) : table.columns.filter((c) => !c.hidden).map((c) => c.name);
  const inserted: Assignments = new Map(source?.columns.map(({ value }, index) => [names[index], value]));
  noteStored(table, inserted, outer);

  const conflict = node.onConflictClause;
  const updates = conflict?.action === 'ONCONFLICT_UPDATE';
  const stored = tableRow(table, node.relation!.alias, outer);
  const excluded = tableRow(table, { aliasname: 'excluded' }, outer, (name) => written(name));
  const both = { ...stored, sources: [...stored.sources, ...excluded.sources] };
  const updated = updates ? assignmentsOf(conflict.targetList, innerScope(outer, both)) : undefined;

  function written(name: string): Value | undefined {
    if (table.hasTriggers || source?.isOpen || listed.some(({ indirection }) => indirection)) return undefined;
    const byDefault = table.columns.find((column) => column.name === name)!.default;
    return inserted.get(name) ?? (byDefault && evaluate(byDefault, outer));
  }
  const row = tableRow(table, node.relation!.alias, outer, (name) => {
    const value = written(name);
    if (!updated) return value;
    return value && updated.has(name) ? allOf([value, updated.get(name)!]) : undefined;
  });
  const mayBeSkipped = conflict && (!updates || conflict.whereClause);
  return {
    ...returned(node.returningClause, row, outer),
    facts: [...row.facts, ...(source?.facts ?? [])],
    exists: mayBeSkipped ? undefined : source ? source.exists : allOf([]),
  };
}

export function update(node: UpdateStmt, outer: Scope): Relation {
  const table = targetOf(node.relation!, outer);
  const before = tableRow(table, node.relation!.alias, outer);
  const from = fromClause(node.fromClause, outer, before);
  const scope = innerScope(outer, from);
  const assigned = assignmentsOf(node.targetList, scope);
  noteStored(table, assigned, outer);
  const after = tableRow(table, node.relation!.alias, outer, (name) =>
    table.hasTriggers
      ? undefined
      : (assigned.get(name) ?? before.columns.find((column) => column.name === name)?.value),
  );
  const returning = {
    ...from,
    // SQLite's RETURNING sees only the table that is written.
    columns: [
      ...after.columns,
      ...(outer.walk.rules.family === 'sqlite' ? [] : from.columns.slice(before.columns.length)),
    ],
    sources: [...after.sources, ...from.sources.slice(1)],
  };
  const facts = [...from.facts, ...after.facts, ...whereFacts(node.whereClause, scope)];
  return { ...returned(node.returningClause, returning, outer), facts };
}

export function remove(node: DeleteStmt, outer: Scope): Relation {
  const row = tableRow(targetOf(node.relation!, outer), node.relation!.alias, outer);
  const from = fromClause(node.usingClause, outer, row);
  const facts = [...from.facts, ...whereFacts(node.whereClause, innerScope(outer, from))];
  return { ...returned(node.returningClause, from, outer), facts };
}

function targetOf(relation: RangeVar, { walk }: Scope): Table {
  const table = walk.schema.table(tableNameOf(relation));
  if (!table) throw new Unsupported(`because the table ${relation.relname} is not in the catalog`);
  return table;
}

function whereFacts(condition: Node | undefined, scope: Scope): readonly Value[] {
  return condition ? factsOf(evaluate(condition, scope), 'true') : [];
}

function assignmentsOf(targets: readonly Node[] | undefined, scope: Scope): Assignments {
  return new Map(
    nodesOf('ResTarget', targets).map(({ name, val, indirection }) => [
      name!,
      indirection ? unknown(`from a change to a part of ${name}`) : evaluate(val!, scope),
    ]),
  );
}

function noteStored(table: Table, assignments: Assignments, { walk }: Scope): void {
  for (const column of table.columns) {
    const parameter = assignments.get(column.name)?.parameter;
    const refusesNull = column.notNull && !column.replacesNull && !table.hasTriggers;
    if (parameter) walk.uses.push({ parameter, table: table.name, column, refusesNull });
  }
}

function returned(
  clause: ReturningClause | undefined,
  from: FromClause,
  outer: Scope,
): Pick<Relation, 'columns' | 'isOpen'> {
  return selectList(nodesOf('ResTarget', clause?.exprs), innerScope(outer, from));
}
