import type { FuncCall, Node, WindowDef } from 'libpg-query';
import { areReadable } from './date-arguments.js';
import { conditional, operator } from './operators.js';
import { descendants, namesOf, nodesOf, Unsupported } from './parse-tree.js';
import type { FunctionRule, Routine } from './schema.js';
import { findColumn, type Group, type Relation, type Scope } from './scope.js';
import {
  allOf,
  anyOf,
  Facts,
  factsOf,
  neverNull,
  nullable,
  strict,
  traitsOf,
  unknown,
  type Value,
  type ValueTraits,
  whenPresent,
} from './value.js';

export type Evaluate = (node: Node, scope: Scope) => Value;

/** PostgreSQL's frame options that can leave the current row out: n PRECEDING at the end, n FOLLOWING at the start, EXCLUDE. */
const FRAME_WITHOUT_CURRENT_ROW = 0x1000 | 0x2000 | 0x8000 | 0x10000;
const VOLATILE = /^(rand|random\w*|nextval|setval|clock_timestamp|sysdate|\w*uuid\w*)$/;

export function isAggregate({ funcname, over, args = [] }: FuncCall, { walk }: Scope): boolean {
  const name = namesOf(funcname);
  // SQLite's min and max of several arguments are plain functions.
  if (over || (args.length > 1 && /^(min|max)$/.test(name.at(-1)!))) return false;
  return walk.schema.routine(name)?.isAggregate ?? false;
}

export function call(node: FuncCall, scope: Scope, evaluate: Evaluate): Value {
  const { walk } = scope;
  const routine = walk.schema.routine(namesOf(node.funcname));
  const name = namesOf(node.funcname).at(-1)!;
  const rule = routine?.isUserDefined ? undefined : walk.rules.functions.get(name);
  if (isAggregate(node, scope)) return aggregate(node, name, rule, scope, evaluate);
  const args = (node.args ?? []).map((arg) => evaluate(arg, scope));
  if (node.over) return windowed(node, name, rule, args, scope);
  if (routine?.returnsSet && scope.padsSets) return nullable('as padding, beside a longer set-returning function');
  if (routine?.isUserDefined) return userDefined(node, routine, args, scope);
  const create = (): Value => special(name, args, scope) ?? builtIn(name, rule, args, scope);
  if (node.func_variadic) return unknown(`from ${name}() with VARIADIC`);
  return routine?.returnsSet || VOLATILE.test(name) || !rule ? create() : walk.shared(`${name}()`, args, create);
}

function resultOf(rule: FunctionRule | undefined, [first]: readonly Value[]): ValueTraits {
  return { type: rule?.type === 'argument' ? first?.type : rule?.type };
}

function builtIn(name: string, rule: FunctionRule | undefined, args: readonly Value[], { walk }: Scope): Value {
  const traits = { ...resultOf(rule, args), jsonNull: rule?.nulls === 'strict' && !rule.type && args[0]?.jsonNull };
  switch (rule?.nulls) {
    case 'never':
      return neverNull(traits);
    case 'strict':
      return strict(args, traits);
    case 'total':
      return allOf(args, traits);
    case 'first':
      return allOf(args.slice(0, 1), traits);
    case 'coalesce':
      return anyOf(args, traitsOf(args));
    case 'temporal':
      if (areReadable(name, args, walk.rules.family === 'sqlite')) return strict(args, traits);
      return unknown(`from ${name}() of a date, a format or a modifier that it may not read`, {
        ...traits,
        implies: args,
      });
    case 'numeric':
      if (args.every(({ type }) => type === 'integer' || type === 'real')) return strict(args, traits);
      return unknown(`from ${name}() of a value that may be no number`, traits);
    case 'partial':
    case 'jsonPart':
      return nullable(`from ${name}()`, { ...traits, jsonNull: rule.nulls === 'jsonPart' });
    default:
      return unknown(`from ${name}(), which the check does not know`);
  }
}

/** The functions whose answer depends on the types or the values of their arguments. */
function special(name: string, args: readonly Value[], { walk }: Scope): Value | undefined {
  const [first, second] = args;
  const { family } = walk.rules;
  if (name === 'nullif') return nullable('from nullif', { ...traitsOf([first]), implies: [first] });
  if (family === 'sqlite' && /^substr(ing)?$/.test(name) && first.type === 'blob') {
    return nullable(`from ${name}() of an empty blob`, { type: 'blob', implies: args });
  }
  if (family === 'sqlite' && /^(printf|format)$/.test(name) && !args.at(0)?.constant) {
    return unknown(`from ${name}() with a format that may be empty`, { type: 'text' });
  }
  if (family !== 'postgres') {
    if (/^i?if$/.test(name) && args.length === 3) return conditional([[first, second]], args[2]);
    if (name === 'mod') return operator(walk, '%', args);
    return /^(min|max|least|greatest)$/.test(name) ? strict(args, { type: traitsOf(args).type }) : undefined;
  }
  if (name === 'unnest') {
    const { element } = first;
    return element ? allOf([element], traitsOf([element])) : nullable('from unnest(), as an array may hold a NULL');
  }
  if (/^(lower|upper)$/.test(name) && first.type === 'range')
    return nullable(`from ${name}() of a range with no bound`);
  if (name === 'substring' && !args.slice(1).some(({ type }) => type === 'integer')) {
    const create = second.type === 'text' ? nullable : unknown;
    return create('from substring() with a pattern that does not match', { type: 'text', implies: args });
  }
  if (name === 'to_char' && !second.constant) {
    return (second.constant === '' ? nullable : unknown)('from to_char() with an empty format', { implies: args });
  }
  if (/^(string_to_array|regexp_split_to_array)$/.test(name) && args.length === 2) {
    return allOf(name === 'string_to_array' ? [first] : args, { type: 'array', element: neverNull({ type: 'text' }) });
  }
  if (name === 'string_to_table' && args.length === 2) return neverNull({ type: 'text' });
  if (name === 'array_remove' && second.constant === null)
    return allOf([first], { type: 'array', element: neverNull() });
  if (name === 'current_setting' && args.length === 1) return strict(args, { type: 'text' });
  return undefined;
}

/** The rows that the body of a SQL function gives for these arguments. */
export function bodyOf(node: FuncCall, routine: Routine, args: readonly Value[], scope: Scope): Relation | undefined {
  const { body } = routine;
  const isPositional = nodesOf('NamedArgExpr', node.args).length === 0 && !node.func_variadic;
  if (!body || !isPositional || scope.callers.includes(routine)) return undefined;
  const parameter = (number: number): Value => args[number - 1] ?? unknown('from the default of an argument');
  const columns = body.argumentNames.map((name, index) => ({ name, value: parameter(index + 1) }));
  const source = { alias: namesOf(node.funcname).at(-1)!, columns, row: neverNull() };
  const from = { columns, facts: [], sources: [source] };
  const { walk } = scope;
  try {
    return walk.query(body.query, { walk, from, parameter, ctes: new Map(), callers: [...scope.callers, routine] });
  } catch (error) {
    if (error instanceof Unsupported) return undefined;
    throw error;
  }
}

function userDefined(node: FuncCall, routine: Routine, args: readonly Value[], scope: Scope): Value {
  const name = namesOf(node.funcname).join('.');
  const relation = bodyOf(node, routine, args, scope);
  if (relation?.columns.length !== 1 || relation.isOpen) {
    return unknown(`from ${name}(), whose result the database does not promise`);
  }
  const [{ value }] = relation.columns;
  const exists = routine.returnsSet ? neverNull() : (relation.exists ?? nullable('when it finds no row'));
  const needed = allOf([exists, ...(routine.body!.isStrict ? args : [])]);
  return {
    jsonNull: value.jsonNull,
    cause(facts) {
      const cause = facts.causeOf(needed) ?? facts.with(relation.facts).prove(value);
      return cause && { ...cause, reason: `from ${name}(), ${cause.reason}` };
    },
  };
}

function aggregate(
  node: FuncCall,
  name: string,
  rule: FunctionRule | undefined,
  scope: Scope,
  evaluate: Evaluate,
): Value {
  const { group, walk } = scope;
  const references = nodesOf(
    'ColumnRef',
    descendants(node.args, (each) => !('SubLink' in each)),
  );
  const isOuter = (fields: Node[] | undefined): boolean => {
    const owner = findColumn(group!.input, namesOf(fields)).scope;
    return owner !== undefined && owner !== group!.input;
  };
  if (!group || (references.length > 0 && references.every(({ fields }) => isOuter(fields)))) {
    throw new Unsupported('because an aggregate belongs to an outer query');
  }
  const ordered = node.agg_within_group ? nodesOf('SortBy', node.agg_order).map((sort) => sort.node!) : [];
  const args = [...ordered, ...(node.args ?? [])].map((arg) => evaluate(arg, group.input));
  const filter = node.agg_filter ? [evaluate(node.agg_filter, group.input)] : [];
  const key = `${name}(${node.agg_distinct}, ${filter.length})`;
  return walk.shared(key, [group.hasRows, ...filter, ...args], () => {
    const passed = filter.flatMap((condition) => factsOf(condition, 'true'));
    if (name === 'count') {
      const witness = unknown('', { witness: { group: group.hasRows, values: [...passed, ...args] } });
      return neverNull({ type: 'integer', count: { zero: [], positive: [group.hasRows, witness] } });
    }
    if (rule?.nulls !== 'aggregate' && rule?.nulls !== 'collect') return builtIn(name, rule, args, scope);
    const hasRow = filter.length > 0 ? nullable(`from ${name}() when its FILTER leaves no row`) : group.hasRows;
    if (rule.nulls === 'aggregate') return ofSomeRow(name, args, hasRow, group, aggregateTraits(name, rule, args));
    const traits = { ...resultOf(rule, args), implies: [group.hasRows] };
    if (name !== 'array_agg' || args[0].type === 'array') return allOf([hasRow], traits);
    const cause = new Facts().with([group.hasRows, ...passed]).prove(args[0]);
    return allOf([hasRow], { ...traits, element: { ...traitsOf(args), cause: () => cause } });
  });
}

function aggregateTraits(name: string, rule: FunctionRule, args: readonly Value[]): ValueTraits {
  if (name !== 'sum') return rule.type === 'argument' ? traitsOf(args.slice(0, 1)) : resultOf(rule, args);
  return { type: args[0].type === 'integer' ? 'integer' : 'real' };
}

/** An aggregate such as `sum` has a value as soon as one row has. */
function ofSomeRow(name: string, args: readonly Value[], hasRow: Value, group: Group, traits: ValueTraits): Value {
  const { hasRows } = group;
  const all = allOf(args);
  const witness = unknown('', { witness: { group: hasRows, values: args.slice(0, 1) } });
  return {
    ...traits,
    implies: [hasRows, witness],
    cause(facts) {
      const empty = facts.causeOf(hasRow);
      if (empty) return hasRow === hasRows ? { ...empty, reason: `from ${name}() of no rows` } : empty;
      const witnesses = [...facts.values].flatMap((fact) => (fact.witness?.group === hasRows ? [fact.witness] : []));
      if (witnesses.some(({ values }) => !new Facts().with([hasRows, ...values]).prove(all))) return undefined;
      return facts.with([hasRows]).causeOf(all);
    },
  };
}

function windowed(
  node: FuncCall,
  name: string,
  rule: FunctionRule | undefined,
  args: readonly Value[],
  scope: Scope,
): Value {
  const [first] = args;
  const window: WindowDef | undefined = node.over!.name
    ? scope.windows?.find((each) => each.name === node.over!.name)
    : node.over;
  const mayBeEmpty = !window || node.agg_filter || (window.frameOptions ?? 0) & FRAME_WITHOUT_CURRENT_ROW;
  const frame = mayBeEmpty ? nullable(`from ${name}() over a frame that may be empty`) : neverNull();
  // What is known of the current row says nothing of the others.
  const ofAnyRow = (): Value => {
    const cause = new Facts().with(scope.windowFacts ?? []).prove(first);
    return { ...traitsOf([first]), cause: () => cause };
  };
  if (name === 'lag' || name === 'lead') {
    const values = [ofAnyRow(), args[2] ?? nullable(`from ${name}() at the edge of its window`, { type: 'null' })];
    return allOf([...values, ...args.slice(1, 2)], traitsOf(values));
  }
  if (name === 'first_value' || name === 'last_value') return whenPresent(frame, ofAnyRow());
  if (name === 'nth_value') return nullable('from nth_value() of too few rows', traitsOf([first]));
  if (rule?.nulls === 'aggregate') return allOf([frame, ...args], aggregateTraits(name, rule, args));
  return rule?.nulls === 'collect' ? allOf([frame], resultOf(rule, args)) : builtIn(name, rule, args, scope);
}
