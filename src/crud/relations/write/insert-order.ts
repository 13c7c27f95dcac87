import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { groupBy, type Parent, type Row } from './graph.js';

/**
 * Cuts rows into steps. A step holds rows of one entity, in the order given, and comes after the steps of the new rows
 * that they refer to. Throws an `InvalidArgumentError` if new rows refer to each other in a circle.
 *
 * @param areRootsApart The call's own entities do not share a step with related rows.
 */
export function insertOrder(rows: readonly Row[], areRootsApart: boolean): Row[][] {
  let groups = [...groupBy(rows, (row) => (areRootsApart && row.isRoot ? undefined : row.statements)).values()];
  const waiting = new Set(rows.filter(({ found }) => !found));
  const awaited = (row: Row): Parent | undefined => [...row.parents.values()].find((parent) => waiting.has(parent.row));
  const steps: Row[][] = [];
  while (groups.length > 0) {
    const tables = new Set(groups.map(([row]) => row.statements.table.entity.tablePath));
    const candidates = groups
      .map((group) => ({ group, ready: group.filter((row) => !awaited(row)) }))
      .filter(({ ready }) => ready.length > 0);
    if (candidates.length === 0) throw cycleFrom(groups[0][0], awaited);
    // A foreign key that is given as a plain value may refer to a new row too, so referenced tables go first.
    const { group, ready } =
      candidates.find((each) => !refersToAny(each.group[0], tables)) ??
      candidates.find((each) => each.ready.length === each.group.length) ??
      candidates[0];
    steps.push(ready);
    const stored = new Set(ready);
    for (const row of ready) waiting.delete(row);
    groups = groups.map((each) => (each === group ? each.filter((row) => !stored.has(row)) : each));
    groups = groups.filter((each) => each.length > 0);
  }
  return steps;
}

function refersToAny({ statements: { table } }: Row, tables: ReadonlySet<string>): boolean {
  return table.entity.relationsWithJoinColumns.some(
    ({ inverseEntityMetadata: { tablePath } }) => tablePath !== table.entity.tablePath && tables.has(tablePath),
  );
}

function cycleFrom(first: Row, awaited: (row: Row) => Parent | undefined): InvalidArgumentError {
  const path = new Set<Row>();
  let row = first;
  for (; !path.has(row); row = awaited(row)!.row) path.add(row);
  const circle = [...path].slice([...path].indexOf(row));
  const names = circle.map((each) => `${each.statements.table.entity.name}.${awaited(each)!.relation.propertyPath}`);
  return new InvalidArgumentError(
    `New rows refer to each other in a cycle, through ${[...new Set(names)].join(' and ')}, so that none can be stored ` +
      'first. Leave one of those relations out, and set it in an update.',
  );
}
