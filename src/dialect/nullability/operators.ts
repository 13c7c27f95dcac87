import type { Walk } from './scope.js';
import {
  allOf,
  anyOf,
  eitherOf,
  factsOf,
  firstCause,
  neverNull,
  nullable,
  type Outcome,
  strict,
  traitsOf,
  unknown,
  type Value,
  type ValueType,
} from './value.js';

const COMPARISONS = new Set('= <> < > <= >='.split(' '));
const PREDICATES = new Set('~~ !~~ ~~* !~~* ~ !~ ~* !~* @> <@ && ? ?| ?& ^@ -|- &< &> <<= >>= <% %>'.split(' '));
const ARITHMETIC = new Set('+ - * / % ^ & | << >> |/ ||/ @ <-> <=> <#> #-'.split(' '));
const JSON_PARTS = new Set('-> ->> #> #>>'.split(' '));
const MIRRORED: Readonly<Record<string, string>> = { '<': '>', '>': '<', '<=': '>=', '>=': '<=' };
const OPPOSITE = { true: 'false', false: 'true', notTrue: 'notFalse', notFalse: 'notTrue' } as const;

/** SQLite, the only database whose expressions have no type of their own, gives a condition as 0 or 1. */
export const CONDITION = { type: 'integer' } as const;

export function operator(walk: Walk, name: string, operands: readonly Value[]): Value {
  const [left, right] = operands;
  const isPostgres = walk.rules.family === 'postgres';
  if (COMPARISONS.has(name)) {
    noteParameter(walk, left, right);
    noteParameter(walk, right, left);
    const given = countFacts(name, left, right) ?? countFacts(MIRRORED[name] ?? name, right, left);
    return strict(operands, { ...CONDITION, given });
  }
  if (PREDICATES.has(name)) return strict(operands, CONDITION);
  if (JSON_PARTS.has(name)) {
    const traits = { implies: operands, jsonNull: !name.endsWith('>>') };
    return nullable(`from ${name}, when the JSON lacks that part or holds null there`, traits);
  }
  if (name === '||') {
    // PostgreSQL joins arrays with the same operator, and then skips a NULL.
    if (!isPostgres || operands.every(({ type }) => type === 'text')) return strict(operands, { type: 'text' });
    const arrays = operands.filter(({ type }) => type === 'array');
    if (arrays.length === 0) return allOf(operands);
    return { ...anyOf([...arrays, allOf(operands)]), either: undefined, type: 'array' };
  }
  // Text search always has an answer, and a JSON path may not.
  if (name === '@@') return left.type === 'text' ? strict(operands) : unknown('from @@', { implies: operands });
  if (!ARITHMETIC.has(name)) return unknown(`from the operator ${name}`);
  const type = arithmeticType(operands);
  if (isPostgres) return strict(operands, { type });
  if ((name === '/' || name === '%') && !(Math.abs(Number(right.constant)) >= (name === '%' ? 1 : 1e-9))) {
    return nullable('from a division by zero', { implies: operands, type: type ?? 'real' });
  }
  if (operands.some((operand) => operand.type === 'temporal') && walk.rules.family === 'mysql') {
    const areDates = operands.every((operand) => operand.type === 'temporal');
    if (areDates) return strict(operands, { type: 'temporal' });
    return unknown('from date arithmetic on a value that may be no date', { implies: operands });
  }
  return strict(operands, { type: type === 'integer' ? type : 'real' });
}

function arithmeticType(operands: readonly Value[]): ValueType | undefined {
  const { type } = traitsOf(operands);
  return type === 'integer' || type === 'real' || type === 'range' ? type : undefined;
}

export function noteParameter(walk: Walk, { origin }: Value, { parameter }: Value): void {
  const table = origin && walk.tableColumns.get(origin.row);
  const column = table?.columns.find(({ name }) => name === origin!.column);
  if (column && parameter) walk.uses.push({ parameter, table: table!.name, column, refusesNull: false });
}

/** `count(x) > 0` shows that some row has an x, and `grouping(x) = 0` that the row is no total. */
function countFacts(name: string, { count }: Value, { constant }: Value): Value['given'] {
  if (!count || typeof constant !== 'number') return undefined;
  const holdsAt = (value: number): boolean =>
    (name.includes('=') && value === constant) ||
    (name.includes('<') && value < constant) ||
    (name.includes('>') && value > constant);
  const positives = [1, Math.ceil(constant), Math.ceil(constant) + 1].filter(
    (value) => value > 0 && value <= (count.most ?? Infinity),
  );
  return (outcome) => {
    const wanted = outcome === 'true' || outcome === 'notFalse';
    if (holdsAt(0) !== wanted) return count.positive;
    return positives.some((value) => holdsAt(value) === wanted) ? [] : count.zero;
  };
}

export function not(condition: Value): Value {
  return strict([condition], { ...CONDITION, given: (outcome) => factsOf(condition, OPPOSITE[outcome]) });
}

/** AND is NULL only when no part is false, and OR only when none is true. */
export function junction(isAnd: boolean, parts: readonly Value[]): Value {
  const undecided = isAnd ? 'notFalse' : 'notTrue';
  return {
    ...CONDITION,
    cause(facts) {
      const within = facts.with(parts.flatMap((part) => factsOf(part, undecided)));
      return firstCause(parts.map((part) => within.causeOf(part)));
    },
    given(outcome) {
      const each = parts.map((part) => factsOf(part, outcome));
      return (outcome === 'true' || outcome === 'notFalse') === isAnd ? each.flat() : eitherOf(each);
    },
  };
}

/** A condition that is never NULL. */
export function test(whenTrue: () => readonly Value[], whenFalse: () => readonly Value[] = () => []): Value {
  const given = (outcome: Outcome): readonly Value[] =>
    outcome === 'true' || outcome === 'notFalse' ? whenTrue() : whenFalse();
  return neverNull({ ...CONDITION, given });
}

export function isNotNull(value: Value): Value {
  return test(() => [value]);
}

/** `x = any (...)` or `x <> all (...)`. With no members, it has an answer even for a NULL. */
export function quantified(isAny: boolean, subject: Value, members: Value): Value {
  const shows = isAny ? 'true' : 'false';
  return allOf([subject, members], { ...CONDITION, given: (outcome) => (outcome === shows ? [subject] : []) });
}

/** Each branch is read under what its own condition and the failed ones before it show. */
export function conditional(
  branches: readonly (readonly [condition: Value, result: Value])[],
  otherwise: Value,
): Value {
  return {
    ...traitsOf([...branches.map(([, result]) => result), otherwise]),
    cause(facts) {
      const causes = branches.map(([condition, result]) => {
        const cause = facts.with(factsOf(condition, 'true')).prove(result);
        facts = facts.with(factsOf(condition, 'notTrue'));
        return cause;
      });
      return firstCause([...causes, facts.prove(otherwise)]);
    },
  };
}
