import type { Alias, JoinExpr, Node, RangeFunction, RangeVar } from 'libpg-query';
import { bodyOf } from './calls.js';
import { evaluate } from './expression.js';
import { namesOf, nodesOf, tableNameOf, Unsupported } from './parse-tree.js';
import type { Table } from './schema.js';
import { type Column, type FromClause, innerScope, type Relation, renamed, type Scope } from './scope.js';
import {
  allOf,
  ALWAYS,
  anyOf,
  eitherOf,
  factsOf,
  neverNull,
  nullable,
  traitsOf,
  unknown,
  type Value,
  whenPresent,
} from './value.js';

const NOTHING: FromClause = { columns: [], facts: [], sources: [], exists: ALWAYS };

export function fromClause(items: readonly Node[] = [], outer: Scope, start = NOTHING): FromClause {
  return items.reduce((left, item) => {
    const right = fromItem(item, outer, left);
    if (left === NOTHING) return right;
    // SQLite reads commas and joins from left to right, where PostgreSQL's grammar binds a join tighter.
    if (outer.walk.rules.family === 'sqlite' && /"JOIN_(RIGHT|FULL)"/.test(JSON.stringify(item))) {
      throw new Unsupported('because a right or full join follows a comma');
    }
    return sideBySide(left, right);
  }, start);
}

function sideBySide(left: FromClause, right: FromClause): FromClause {
  return {
    columns: [...left.columns, ...right.columns],
    sources: [...left.sources, ...right.sources],
    facts: [...left.facts, ...right.facts],
    exists: left.exists && right.exists && allOf([left.exists, right.exists]),
    isOpen: left.isOpen || right.isOpen,
  };
}

/** `before` is what a lateral item may refer to. */
function fromItem(node: Node, outer: Scope, before: FromClause): FromClause {
  if ('RangeVar' in node) return namedRelation(node.RangeVar, outer);
  if ('JoinExpr' in node) return join(node.JoinExpr, outer, before);
  if ('RangeFunction' in node) return tableFunction(node.RangeFunction, innerScope(outer, before));
  if ('RangeTableSample' in node)
    return { ...fromItem(node.RangeTableSample.relation!, outer, before), whole: undefined };
  if ('RangeSubselect' in node) {
    const { subquery, lateral, alias } = node.RangeSubselect;
    return aliased(outer.walk.query(subquery!, lateral ? innerScope(outer, before) : outer), '', alias);
  }
  const { alias } = Object.values(node)[0] as { alias?: Alias };
  return aliased({ columns: [], facts: [], isOpen: true }, '', alias);
}

function aliased(relation: Relation, name: string, alias: Alias | undefined, hidden?: Column[]): FromClause {
  const columns = renamed(relation.columns, namesOf(alias?.colnames));
  return { ...relation, columns, sources: [{ alias: alias?.aliasname ?? name, columns, hidden, row: neverNull() }] };
}

function namedRelation(node: RangeVar, scope: Scope): FromClause {
  const name = node.relname!;
  const cte = node.schemaname ? undefined : scope.ctes.get(name);
  if (cte) return aliased(cte(), name, node.alias);
  const table = scope.walk.schema.table(tableNameOf(node));
  if (!table) return aliased({ columns: [], facts: [], isOpen: true }, name, node.alias);
  if (table.isView) return aliased(view(table, scope), name, node.alias);
  const from = tableRow(table, node.alias, scope);
  return node.inh ? from : { ...from, whole: undefined };
}

function view({ name, query, columns, isMaterialized }: Table, scope: Scope): Relation {
  if (isMaterialized) scope.walk.trustsForeignKeys = false;
  const names = columns.map((column) => column.name);
  try {
    const relation = query && scope.walk.query(query, { ...innerScope(scope), outer: undefined, ctes: new Map() });
    if (relation?.columns.length === names.length)
      return { ...relation, columns: renamed(relation.columns, names), isOpen: false };
  } catch (error) {
    if (!(error instanceof Unsupported)) throw error;
  }
  const reason = `from the view ${name}, whose query the check cannot follow`;
  return {
    facts: [],
    columns: columns.map((column) => ({ name: column.name, value: unknown(reason, { type: column.type }) })),
  };
}

/** A row of a table. `written` gives the value that a write leaves in a column, where that is known. */
export function tableRow(
  table: Table,
  alias: Alias | undefined,
  scope: Scope,
  written?: (column: string) => Value | undefined,
): FromClause {
  const row = {};
  scope.walk.tableColumns.set(row, table);
  const all = table.columns.map(({ name, notNull, type, labels, generated, hidden }) => {
    const traits = { type, labels, origin: { row, table: table.id, column: name } };
    const reason = `because ${table.name}.${name} is nullable`;
    const stored = generated ? undefined : written?.(name);
    let value = notNull ? neverNull(traits) : (table.isView ? unknown : nullable)(reason, traits);
    if (stored && !notNull) value = allOf([stored], traits);
    if (generated && !notNull) {
      value = { ...traits, cause: (facts) => facts.causeOf(evaluate(generated, own)) && { reason, certain: true } };
    }
    return { name, value, hidden };
  });
  const visible = all.filter(({ hidden }) => !hidden);
  const own: Scope = {
    ...innerScope(scope, aliased({ columns: all, facts: [] }, table.name, undefined)),
    outer: undefined,
  };
  const facts = (table.checks ?? []).flatMap((check) => factsOf(evaluate(check, own), 'notFalse'));
  const hidden = all.filter((column) => column.hidden);
  return { ...aliased({ columns: visible, facts }, table.name, alias, hidden), whole: { table, row } };
}

function tableFunction({ functions, alias, ordinality, coldeflist }: RangeFunction, scope: Scope): FromClause {
  const items = nodesOf('List', functions).map(({ items }) => items![0]);
  const calls = nodesOf('FuncCall', items);
  const name = namesOf(calls.at(0)?.funcname).at(-1) ?? '';
  const defined = nodesOf('ColumnDef', coldeflist).map(({ colname }) => colname!);
  const routine = calls.length === 1 ? scope.walk.schema.routine(namesOf(calls[0].funcname)) : undefined;
  const args = calls.at(0)?.args ?? [];
  const padded = (): Column => ({ name, value: nullable('as padding, beside a longer set-returning function') });
  let relation: Relation = { columns: [], facts: [], isOpen: true };

  if (defined.length > 0) {
    relation = { facts: [], columns: defined.map((each) => ({ name: each, value: nullable(`from ${name}()`) })) };
  } else if (items.length === 1 && name === 'unnest' && args.length > 1) {
    relation = { facts: [], columns: args.map(padded) };
  } else if (items.length === 1 && routine?.columns?.length === 0) {
    // An array of a composite type gives a column for each field, so that there may be more than this one.
    const isOpen = name === 'unnest' && evaluate(args[0], scope).type !== 'array';
    const value = evaluate(items[0], scope);
    relation = { facts: [], isOpen, columns: [{ name: alias?.aliasname ?? name, value }] };
  } else if (items.length === 1 && routine?.columns) {
    const values = args.map((arg) => evaluate(arg, scope));
    const body = routine.returnsSet ? bodyOf(calls[0], routine, values, scope) : undefined;
    const columnOf = (each: string): Column => {
      if (routine.isUserDefined)
        return { name: each, value: unknown(`from ${name}(), whose result the database does not promise`) };
      if (!name.startsWith('json')) return { name: each, value: unknown(`from ${name}()`) };
      return { name: each, value: each === 'key' ? neverNull() : nullable(`from a null in the JSON`) };
    };
    relation =
      body?.columns.length === routine.columns.length && !body.isOpen
        ? { facts: body.facts, columns: renamed(body.columns, routine.columns) }
        : { facts: [], columns: routine.columns.map(columnOf) };
  }
  const isCounted = ordinality && relation.columns.length > 0;
  const ordinal = isCounted ? [{ name: 'ordinality', value: neverNull({ type: 'integer' }) }] : [];
  const isMisnamed = relation.isOpen && namesOf(alias?.colnames).length > relation.columns.length + ordinal.length;
  return aliased({ ...relation, columns: isMisnamed ? [] : [...relation.columns, ...ordinal] }, name, alias);
}

function join(node: JoinExpr, outer: Scope, before: FromClause): FromClause {
  const left = fromItem(node.larg!, outer, before);
  const right = fromItem(node.rarg!, outer, sideBySide(before, left));
  const both = sideBySide(left, right);
  const named = (from: FromClause, name: string): Column | undefined => from.columns.find((each) => each.name === name);
  const shared = node.isNatural
    ? left.columns.map(({ name }) => name).filter((name) => named(right, name))
    : namesOf(node.usingClause);
  if ((node.isNatural && both.isOpen) || shared.some((name) => !named(left, name) || !named(right, name))) {
    throw new Unsupported('because the columns of a join are not known');
  }
  const pairs = shared.map((name) => [named(left, name)!.value, named(right, name)!.value] as const);
  // SQLite lets an ON name the tables before a comma too.
  const scope = innerScope(outer.walk.rules.family === 'sqlite' ? innerScope(outer, before) : outer, both);
  const matched = node.quals ? factsOf(evaluate(node.quals, scope), 'true') : pairs.flat();

  const kind = node.jointype!.slice('JOIN_'.length).toLowerCase();
  const presence = (side: FromClause): Value => {
    const match = kind === 'full' ? undefined : matchOf(side, node.quals, scope, pairs);
    const names = side.sources.map(({ alias }) => alias);
    const reason = `from the ${kind} join on ${side.whole?.table.name ?? names.join(', ')}`;
    return {
      implies: [...side.facts, ...(kind === 'full' ? [] : matched)],
      cause: (facts) => (match && !facts.causeOf(match) ? undefined : { reason, certain: true }),
    };
  };
  const hasLeft = kind === 'right' || kind === 'full' ? presence(left) : undefined;
  const hasRight = kind === 'left' || kind === 'full' ? presence(right) : undefined;
  const sides = [hasLeft ? optional(left, hasLeft) : left, hasRight ? optional(right, hasRight) : right];
  const joined = sideBySide(sides[0], sides[1]);
  const facts = [...joined.facts, ...(kind === 'inner' ? matched : [])];
  if (kind === 'full') facts.push(...eitherOf([[hasLeft!], [hasRight!]]));

  const merged = shared.map((name) => {
    const values = sides.map((side) => named(side, name)!.value);
    return { name, value: kind === 'full' ? anyOf(values, traitsOf(values)) : values[kind === 'right' ? 1 : 0] };
  });
  const isCross = kind === 'inner' && !node.quals && shared.length === 0;
  const exists = isCross ? both.exists : kind === 'left' ? left.exists : kind === 'right' ? right.exists : undefined;
  const result = { ...joined, facts, exists, columns: starOf(sides, merged, kind, outer) };
  return node.alias ? aliased(result, '', node.alias) : result;
}

/** The columns of a join in the order that `*` gives them, which the databases do not agree on. */
function starOf([left, right]: FromClause[], merged: Column[], kind: string, { walk }: Scope): Column[] {
  const mergedAs = ({ name }: Column): Column | undefined => merged.find((each) => each.name === name);
  const own = ({ columns }: FromClause): Column[] => columns.filter((column) => !mergedAs(column));
  if (walk.rules.family === 'sqlite')
    return [...left.columns.map((column) => mergedAs(column) ?? column), ...own(right)];
  if (walk.rules.family === 'postgres' || merged.length === 0) return [...merged, ...own(left), ...own(right)];
  const [first, second] = kind === 'right' ? [right, left] : [left, right];
  return [...first.columns.flatMap((column) => mergedAs(column) ?? []), ...own(first), ...own(second)];
}

/** The same columns, where they are all NULL unless a row is present. */
export function optional(from: FromClause, present: Value): FromClause {
  const wrapped = new Map<Value, Value>();
  const wrap = (value: Value): Value => {
    if (!wrapped.has(value)) wrapped.set(value, whenPresent(present, value));
    return wrapped.get(value)!;
  };
  const wrapAll = (columns: readonly Column[] = []): Column[] =>
    columns.map(({ name, value }) => ({ name, value: wrap(value) }));
  return {
    facts: [],
    isOpen: from.isOpen,
    columns: wrapAll(from.columns),
    sources: from.sources.map(({ alias, columns, hidden, row }) => ({
      alias,
      columns: wrapAll(columns),
      hidden: wrapAll(hidden),
      row: wrap(row),
    })),
  };
}

/** If what this gives is not NULL, some row meets the condition: it has none, or it follows a foreign key. */
export function matchOf(
  from: FromClause,
  condition: Node | undefined,
  scope: Scope,
  using: readonly (readonly [Value, Value])[] = [],
): Value | undefined {
  const isTrue = !condition || ('A_Const' in condition && condition.A_Const.boolval?.boolval);
  if (isTrue && using.length === 0) return from.exists;
  const { whole } = from;
  if (!whole || whole.table.hidesRows || !scope.walk.trustsForeignKeys) return undefined;
  const pairs = condition ? equalitiesOf(condition, scope) : using;
  const links = pairs?.map(([a, b]) => (a.origin?.row === whole.row ? { key: a, by: b } : { key: b, by: a }));
  const referrer = links?.[0].by.origin?.row;
  if (!referrer || referrer === whole.row) return undefined;
  if (!links.every(({ key, by }) => key.origin?.row === whole.row && by.origin?.row === referrer)) return undefined;
  const isForeignKey = scope.walk.tableColumns
    .get(referrer)
    ?.foreignKeys?.some(
      ({ table, columns, references }) =>
        table === whole.table.id &&
        columns.every((column) => links.some(({ by }) => by.origin!.column === column)) &&
        links.every(({ key, by }) => references[columns.indexOf(by.origin!.column)] === key.origin!.column),
    );
  return isForeignKey ? allOf(links.map(({ by }) => by)) : undefined;
}

/** The two sides of each part, if the condition is nothing but equalities of columns. */
function equalitiesOf(node: Node, scope: Scope): (readonly [Value, Value])[] | undefined {
  if ('BoolExpr' in node && node.BoolExpr.boolop === 'AND_EXPR') {
    const parts = node.BoolExpr.args!.map((part) => equalitiesOf(part, scope));
    return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
  }
  if (!('A_Expr' in node)) return undefined;
  const { kind, name, lexpr, rexpr } = node.A_Expr;
  if (kind !== 'AEXPR_OP' || namesOf(name).join() !== '=' || nodesOf('ColumnRef', [lexpr, rexpr]).length < 2) {
    return undefined;
  }
  return [[evaluate(lexpr!, scope), evaluate(rexpr!, scope)]];
}
