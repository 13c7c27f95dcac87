// This folder tells which columns of a statement can be NULL. It walks PostgreSQL's parse tree and makes a Value of
// every expression. A Value answers under Facts: what a WHERE, an ON or a CASE has already shown not to be NULL.
// The rule throughout is that whatever is not understood may be NULL.

/** Why a value can be NULL. */
export interface NullCause {
  /** Follows "can be NULL": `from the left join on orders`. */
  readonly reason: string;
  /** `false` where the walk cannot tell. */
  readonly certain: boolean;
}

/** As much of a type as nullability, and SQLite's untyped expressions, depend on. */
export type ValueType = 'integer' | 'real' | 'text' | 'blob' | 'temporal' | 'range' | 'array' | 'null';

/** What is known of a condition. `notTrue` is false or NULL. */
export type Outcome = 'true' | 'false' | 'notTrue' | 'notFalse';

/** What survives when a value passes through a join, a union or a subquery. */
export interface ValueTraits {
  readonly type?: ValueType;
  /** Every text that it can be, where they are known. */
  readonly labels?: readonly string[];
  /** It may be JSON's `null`, which the driver reads as `null` too. */
  readonly jsonNull?: boolean;
  /** An element of it, if it is an array that the statement builds. */
  readonly element?: Value;
}

/** An expression. The presence of an outer join's row is a Value too: it is "NULL" when the row is absent. */
export interface Value extends ValueTraits {
  /** Gives nothing if it is never NULL where the facts hold. Call it through `Facts.causeOf`. */
  cause(facts: Facts): NullCause | undefined;
  /** What is not NULL whenever this is not. */
  readonly implies?: readonly Value[];
  /** Whenever this is not NULL, nothing in at least one of these lists is. */
  readonly either?: readonly (readonly Value[])[];
  /** For a condition: what is not NULL when it has this outcome. */
  given?(outcome: Outcome): readonly Value[];
  /** For a count: what is not NULL when it is zero, and when it is more. */
  readonly count?: { readonly zero: readonly Value[]; readonly positive: readonly Value[]; readonly most?: number };
  /** Says that some row of a group has these values. It need not be the row that other facts are about. */
  readonly witness?: { readonly group: Value; readonly values: readonly Value[] };
  readonly constant?: string | number | boolean | null;
  /** The number of the parameter that it is. */
  readonly parameter?: number;
  /** The table's column that it is. `row` is one object for the columns of one mention of the table. */
  readonly origin?: { readonly row: object; readonly table: string; readonly column: string };
}

const MOST_SPLITS = 6;

/** A set of values that are known not to be NULL, with all that follows from them. */
export class Facts {
  private readonly causes = new Map<Value, NullCause | undefined>();

  constructor(readonly values: ReadonlySet<Value> = new Set()) {}

  with(added: readonly Value[]): Facts {
    if (added.every((value) => this.values.has(value))) return this;
    const values = new Set(this.values);
    const add = (value: Value): void => {
      if (values.has(value)) return;
      values.add(value);
      value.implies?.forEach(add);
    };
    added.forEach(add);
    return new Facts(values);
  }

  causeOf(value: Value): NullCause | undefined {
    if (this.values.has(value)) return undefined;
    if (!this.causes.has(value)) this.causes.set(value, value.cause(this));
    return this.causes.get(value);
  }

  /** `causeOf`, but it also tries each side of an OR in turn. */
  prove(value: Value, tried: readonly Value[] = []): NullCause | undefined {
    const cause = this.causeOf(value);
    if (!cause || tried.length > 2) return cause;
    const open = [...this.values].filter((fact) => fact.either && !tried.includes(fact));
    const splits = tried.length === 0 ? open : open.slice(-MOST_SPLITS / tried.length);
    const holds = (fact: Value): boolean =>
      fact.either!.every((branch) => !this.with(branch).prove(value, [...tried, fact]));
    return splits.some(holds) ? undefined : cause;
  }
}

export const ALWAYS: Value = { cause: () => undefined };

export function neverNull(traits: Partial<Value> = {}): Value {
  return { ...traits, cause: () => undefined };
}

export function nullable(reason: string, traits: Partial<Value> = {}): Value {
  return { ...traits, cause: () => ({ reason, certain: true }) };
}

export function unknown(reason: string, traits: Partial<Value> = {}): Value {
  return { ...traits, cause: () => ({ reason, certain: false }) };
}

/** The first cause that is certain, or else the first. */
export function firstCause(causes: readonly (NullCause | undefined)[]): NullCause | undefined {
  return causes.find((cause) => cause?.certain) ?? causes.find(Boolean);
}

/** NULL only if one of the values is. */
export function allOf(values: readonly Value[], traits: Partial<Value> = {}): Value {
  return { ...traits, cause: (facts) => firstCause(values.map((value) => facts.causeOf(value))) };
}

/** NULL exactly when one of the values is. */
export function strict(values: readonly Value[], traits: Partial<Value> = {}): Value {
  return allOf(values, { ...traits, implies: values });
}

/** NULL exactly when all of the values are. */
export function anyOf(values: readonly Value[], traits: Partial<Value> = {}): Value {
  return {
    ...traits,
    ...(values.length === 1 ? { implies: values } : { either: values.map((value) => [value]) }),
    cause(facts) {
      const causes = values.map((value) => facts.causeOf(value));
      return causes.every(Boolean) ? (causes.find((cause) => !cause!.certain) ?? causes.at(-1)) : undefined;
    },
  };
}

/** The fact that one of the branches holds. */
export function eitherOf(branches: readonly (readonly Value[])[]): Value[] {
  if (branches.some((branch) => branch.length === 0)) return [];
  const [first, ...others] = branches.map((branch) => new Facts().with(branch).values);
  const common = [...first].filter((value) => others.every((other) => other.has(value)));
  return [...common, unknown('from a condition', { either: branches })];
}

/** The value, where it is NULL unless a row is present. */
export function whenPresent(present: Value, value: Value): Value {
  return {
    ...traitsOf([value]),
    origin: value.origin,
    implies: [present, value],
    cause: (facts) => facts.causeOf(present) ?? facts.with([present]).causeOf(value),
  };
}

/** What is not NULL when a condition has this outcome. */
export function factsOf(condition: Value, outcome: Outcome): readonly Value[] {
  const own = outcome === 'true' || outcome === 'false' ? [condition] : [];
  return [...own, ...(condition.given?.(outcome) ?? [])];
}

/** The traits of a value that is one of these. */
export function traitsOf(values: readonly Value[]): ValueTraits {
  const given = values.filter(({ type }) => type !== 'null');
  if (given.length === 0) return { type: 'null' };
  const elements = given.flatMap(({ element }) => element ?? []);
  return {
    type: commonType(given),
    labels: given.every(({ labels }) => labels) ? [...new Set(given.flatMap(({ labels }) => labels!))] : undefined,
    jsonNull: given.some(({ jsonNull }) => jsonNull),
    element:
      elements.length === 0
        ? undefined
        : allOf(elements.length === given.length ? elements : [...elements, unknown('as an element of an array')], {
            jsonNull: elements.some(({ jsonNull }) => jsonNull),
          }),
  };
}

function commonType(values: readonly Value[]): ValueType | undefined {
  const types = new Set(values.map(({ type }) => type));
  if (types.size === 1) return values[0].type;
  // A literal or a parameter takes the type of the range or array beside it.
  if (types.has('range')) return 'range';
  if (types.has('array')) return 'array';
  if (types.size > 2) return undefined;
  if (types.has('integer') && types.has('real')) return 'real';
  return types.has('text') && types.has('temporal') ? 'text' : undefined;
}
