import type { Node, ResTarget, SelectStmt } from 'libpg-query';
import { isAggregate } from './calls.js';
import { evaluate } from './expression.js';
import { fromClause, matchOf, optional } from './from-clause.js';
import { descendants, fingerprint, namesOf, nodesOf, Unsupported } from './parse-tree.js';
import {
  type Column,
  findSource,
  type FromClause,
  type Group,
  innerScope,
  type Relation,
  type Scope,
} from './scope.js';
import {
  allOf,
  ALWAYS,
  anyOf,
  factsOf,
  firstCause,
  nullable,
  traitsOf,
  unknown,
  type Value,
  whenPresent,
} from './value.js';

export function select(node: SelectStmt, outer: Scope): Relation {
  const relation = node.valuesLists
    ? valuesList(node.valuesLists, outer)
    : node.larg
      ? setOperation(node, outer)
      : simpleSelect(node, outer);
  const limit = node.limitCount && evaluate(node.limitCount, outer).constant;
  const keepsARow = !node.limitOffset && (!node.limitCount || limit === null || Number(limit) >= 1);
  return keepsARow ? relation : { ...relation, exists: undefined };
}

function valuesList(lists: readonly Node[], outer: Scope): Relation {
  const rows = nodesOf('List', lists).map(({ items }) => items!.map((item) => evaluate(item, outer)));
  const columns = rows[0].map((_, index) => {
    const values = rows.map((row) => row[index]);
    const parameter = values.length === 1 ? values[0].parameter : undefined;
    return { name: `column${index + 1}`, value: allOf(values, { ...traitsOf(values), parameter }) };
  });
  return { columns, facts: [], exists: ALWAYS };
}

function setOperation({ op, larg, rarg }: SelectStmt, outer: Scope): Relation {
  const arms = [larg, rarg].map((arm) => outer.walk.query({ SelectStmt: arm! }, outer));
  // SQLite gives INTERSECT no precedence, so that the tree of a mixed chain is not the one that it runs.
  if (outer.walk.rules.family === 'sqlite' && rarg!.larg) throw new Unsupported('because it mixes set operations');
  if (op === 'SETOP_EXCEPT') return { ...arms[0], exists: undefined };
  return op === 'SETOP_UNION' ? union(arms) : intersection(arms);
}

function valuesAt(arms: readonly Relation[], index: number): Value[] {
  if (arms.some(({ columns }) => columns.length !== arms[0].columns.length)) {
    throw new Unsupported('because the columns of a set operation are not known');
  }
  return arms.map(({ columns }) => columns[index].value);
}

function intersection(arms: readonly Relation[]): Relation {
  const columns = arms[0].columns.map(({ name }, index) => {
    const values = valuesAt(arms, index);
    return { name, value: anyOf(values, traitsOf(values)) };
  });
  return { columns, facts: arms.flatMap(({ facts }) => facts) };
}

/** What is known of a column of the union is known of that column in whichever arm the row came from. */
function union(arms: readonly Relation[]): Relation {
  const columns: Column[] = arms[0].columns.map(({ name }, index) => ({
    name,
    value: {
      ...traitsOf(valuesAt(arms, index)),
      cause: (facts) =>
        firstCause(
          arms.map((arm) => {
            const known = arm.columns.filter((_, at) => facts.values.has(columns[at].value)).map(({ value }) => value);
            if (known.some(({ constant }) => constant === null)) return undefined;
            return facts.with([...arm.facts, ...known]).prove(arm.columns[index].value);
          }),
        ),
    },
  }));
  const exists = arms.flatMap((arm) => arm.exists ?? []);
  return { columns, facts: [], exists: exists.length > 0 ? anyOf(exists) : undefined };
}

function simpleSelect(node: SelectStmt, outer: Scope): Relation {
  const { walk } = outer;
  const targets = nodesOf('ResTarget', node.targetList);
  const from = fromClause(node.fromClause, outer);
  const input = innerScope(outer, from);
  const aliasesIn = (scope: Scope): Scope => ({ ...scope, aliased: aliasLookup(targets, scope) });
  const where =
    node.whereClause && evaluate(node.whereClause, walk.rules.family === 'sqlite' ? aliasesIn(input) : input);
  const inputFacts = [...from.facts, ...(where ? factsOf(where, 'true') : [])];
  let exists = matchOf(from, node.whereClause, input);

  const own = descendants([node.targetList, node.havingClause, node.sortClause], (each) => !('SelectStmt' in each));
  const calls = nodesOf('FuncCall', own);
  const aggregates =
    calls.some((each) => isAggregate(each, input)) ||
    own.some((each) => 'JsonArrayAgg' in each || 'JsonObjectAgg' in each);
  const sets = calls.filter(({ funcname }) => walk.schema.routine(namesOf(funcname))?.returnsSet);

  let scope = input;
  let facts = inputFacts;
  if (node.groupClause || aggregates || (node.havingClause && walk.rules.family === 'postgres')) {
    const mayBeEmpty = (node.groupClause ?? []).every(includesEmptySet);
    const hasRows = { ...(mayBeEmpty ? nullable('when there are no rows') : ALWAYS), implies: inputFacts };
    // MySQL and SQLite let a column stand beside an aggregate, and give NULL for it when there are no rows.
    const output = mayBeEmpty && walk.rules.family !== 'postgres' ? optional(from, hasRows) : from;
    const rolledUp = rollUp(node.groupClause ?? [], targets, hasRows, innerScope(outer, output));
    scope = { ...innerScope(outer, output), group: { input, hasRows, rolledUp } };
    facts = mayBeEmpty ? [] : [hasRows];
    if (!node.groupClause) exists = ALWAYS;
  }
  if (node.havingClause) {
    const having = evaluate(node.havingClause, walk.rules.family === 'postgres' ? scope : aliasesIn(scope));
    facts = [...facts, ...factsOf(having, 'true')];
  }
  const windows = nodesOf('WindowDef', node.windowClause);
  const list = selectList(targets, { ...scope, windows, windowFacts: facts, padsSets: sets.length > 1 });
  return { ...list, facts, exists: node.havingClause || sets.length > 0 ? undefined : exists };
}

/** Where a name is both a column and an alias, SQLite takes the column, and MySQL whichever is grouped by. */
function aliasLookup(targets: readonly ResTarget[], scope: Scope): Scope['aliased'] {
  return (name, column) => {
    const target = targets.find((each) => each.name === name);
    if (!target || (column && scope.walk.rules.family === 'sqlite')) return undefined;
    const value = evaluate(target.val!, scope);
    return column && column !== value ? unknown(`from ${name}, which is both a column and an alias`) : value;
  };
}

export function selectList(targets: readonly ResTarget[], scope: Scope): Pick<Relation, 'columns' | 'isOpen'> {
  let isOpen = false;
  const columns = targets.flatMap(({ name, val }): readonly Column[] => {
    if ('A_Indirection' in val! && nodesOf('A_Star', val.A_Indirection.indirection).length > 0) {
      throw new Unsupported('because it expands a composite value');
    }
    const fields = 'ColumnRef' in val! ? val.ColumnRef.fields! : [];
    if (nodesOf('A_Star', fields).length === 0)
      return [{ name: name ?? nameOf(val!, scope), value: evaluate(val!, scope) }];
    const alias = namesOf(fields).at(-1);
    const source: Pick<FromClause, 'columns'> | undefined = alias ? findSource(scope, alias) : scope.from;
    if (!source || (scope.from?.isOpen && (!alias || source.columns.length === 0))) isOpen = true;
    return (source?.columns ?? []).map((each) => ({
      ...each,
      value: scope.group?.rolledUp?.(each.value)?.value ?? each.value,
    }));
  });
  return { columns, isOpen };
}

function nameOf(node: Node, scope: Scope): string {
  if ('ColumnRef' in node) return namesOf(node.ColumnRef.fields).at(-1)!;
  if (scope.walk.rules.family !== 'postgres') return '';
  if ('FuncCall' in node) return namesOf(node.FuncCall.funcname).at(-1)!;
  if ('CoalesceExpr' in node) return 'coalesce';
  return 'TypeCast' in node ? nameOf(node.TypeCast.arg!, scope) : '';
}

function includesEmptySet(node: Node): boolean {
  if (!('GroupingSet' in node)) return false;
  const { kind, content = [] } = node.GroupingSet;
  return kind !== 'GROUPING_SET_SETS' || content.some(includesEmptySet);
}

/** The expressions of a GROUP BY item: all of them, or only those that each of its grouping sets has. */
function groupedBy(node: Node, inEverySet: boolean): Node[] {
  if ('RowExpr' in node) return (node.RowExpr.args ?? []).flatMap((each) => groupedBy(each, inEverySet));
  if (!('GroupingSet' in node)) return [node];
  const { kind, content = [] } = node.GroupingSet;
  const sets = content.map((each) => groupedBy(each, inEverySet));
  if (!inEverySet) return sets.flat();
  if (kind !== 'GROUPING_SET_SETS') return [];
  return sets[0].filter((each) => sets.every((set) => set.map(fingerprint).includes(fingerprint(each))));
}

function rollUp(
  items: readonly Node[],
  targets: readonly ResTarget[],
  hasRows: Value,
  scope: Scope,
): Group['rolledUp'] {
  if (nodesOf('GroupingSet', items).length === 0) return undefined;
  const resolve = (node: Node): Node => {
    const position = 'A_Const' in node ? node.A_Const.ival?.ival : undefined;
    if (position && nodesOf('A_Star', descendants(targets)).length > 0)
      throw new Unsupported('because it groups by position');
    if (position) return targets[position - 1].val!;
    const names = 'ColumnRef' in node ? namesOf(node.ColumnRef.fields) : [];
    const isAlias = names.length === 1 && !scope.from!.columns.some(({ name }) => name === names[0]);
    return (isAlias ? targets.find(({ name }) => name === names[0])?.val : undefined) ?? node;
  };
  const expressions = (inEverySet: boolean): Node[] =>
    items.flatMap((item) => groupedBy(item, inEverySet)).map(resolve);
  const always = new Set(expressions(true).map((node) => evaluate(node, scope)));
  const totals = new Map<Value | string, { value: Value; kept: Value }>();
  const add = (value: Value): void => {
    const kept = nullable('in the totals of ROLLUP, CUBE or GROUPING SETS', { implies: [hasRows] });
    if (!totals.has(value)) totals.set(value, { kept, value: whenPresent(kept, value) });
  };
  for (const node of expressions(false)) {
    const value = evaluate(node, scope);
    if (always.has(value)) continue;
    add(value);
    totals.set(fingerprint(node), totals.get(value)!);
  }
  // What MySQL gives in a total for a column that is not grouped by is not defined.
  if (scope.walk.rules.family === 'mysql') for (const { value } of scope.from!.columns) add(value);
  return (subject) => {
    if ('cause' in subject) return totals.get(subject);
    const calls = nodesOf('FuncCall', descendants(subject));
    const isPlain = !calls.some((each) => each.over ?? isAggregate(each, scope));
    return totals.get(fingerprint(subject)) ?? (isPlain ? totals.get(evaluate(subject, scope)) : undefined);
  };
}
