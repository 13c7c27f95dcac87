import type { DeclaredParameter } from './typescript/declarations.js';
import type { DeclaredType } from './typescript/declared-type.js';

/** One value in the arguments of a call, and where it is declared. */
export interface SampleValue {
  readonly path: string;
  readonly value: unknown;
  readonly type: DeclaredType;
}

export interface SampleCall {
  /** `full` has every optional value, `bare` none, `empty` has `''` and `[]`, and `other` is any other choice. */
  readonly form: 'full' | 'bare' | 'empty' | 'other';
  readonly args: unknown[];
  readonly values: readonly SampleValue[];
  /** Some type, such as `any`, did not say what its values look like. */
  readonly isGuess: boolean;
}

interface Choice {
  readonly form: SampleCall['form'];
  /** Which member of each union to take. */
  readonly alternative?: number;
  readonly nulls?: boolean;
  /** The one optional value to give, in a call that leaves out the rest. */
  readonly only?: string;
}

const MOST_ALTERNATIVES = 50;
const MOST_SINGLE_OPTIONALS = 12;
const MOST_DEPTH = 4;
// Sample texts are digits, which also parse as a number and as a year. Each is different, so that it can be traced.
const FIRST_TEXT = 7301;
const FIRST_NUMBER = 101;
/** Stands for an argument of type `any`, which may be null as well. */
export const ANYTHING = '7300';

/** Whether a text has one of the sample texts in it. */
export function holdsSample(text: string, { values, isGuess }: SampleCall): boolean {
  const texts = values.flatMap(({ value, type }) =>
    typeof value === 'string' && /^\d+$/.test(value) && type.alternatives.every(({ literal }) => literal !== value)
      ? value
      : [],
  );
  return [...(isGuess ? [ANYTHING] : []), ...texts].some((each) => text.includes(each));
}

/**
 * Makes the arguments of calls from a member's parameters. `names` limits them to the properties that a string
 * statement reads; without it, they are for a SQL function, whose text may depend on any of them.
 */
export function sampleCalls(parameters: readonly DeclaredParameter[], names?: ReadonlySet<string>): SampleCall[] {
  const full = new Sampler({ form: 'full' }, names);
  const calls = [full.call(parameters)];
  const choices: Choice[] = [];
  for (let alternative = 1; alternative < Math.min(full.widestUnion, MOST_ALTERNATIVES); alternative++) {
    choices.push({ form: 'other', alternative });
  }
  if (full.hasNullables) choices.push({ form: 'other', nulls: true });
  if (full.optionals.length > 0) choices.push({ form: 'bare' });
  if (!names) {
    choices.push({ form: 'empty' });
    const singles = full.optionals.length > 1 ? full.optionals.slice(0, MOST_SINGLE_OPTIONALS) : [];
    choices.push(...singles.map((only): Choice => ({ form: 'other', only })));
  }
  return [...calls, ...choices.map((choice) => new Sampler(choice, names).call(parameters))];
}

class Sampler {
  readonly optionals: string[] = [];
  widestUnion = 1;
  hasNullables = false;
  private readonly values: SampleValue[] = [];
  private isGuess = false;

  constructor(
    private readonly choice: Choice,
    private readonly names: ReadonlySet<string> | undefined,
  ) {}

  call(parameters: readonly DeclaredParameter[]): SampleCall {
    const args = parameters.flatMap(({ name, type, isOptional, isRest }) => {
      if (!isRest) return [this.sample(type, name, isOptional, [])];
      this.isGuess = true;
      return [this.sample(type, name, false, [])].flat();
    });
    while (args.length > 0 && args.at(-1) === undefined) args.pop();
    return { form: this.choice.form, args, values: this.values, isGuess: this.isGuess };
  }

  private sample(type: DeclaredType, path: string, isOptional: boolean, above: readonly DeclaredType[]): unknown {
    const { form, nulls, only, alternative = 0 } = this.choice;
    if (type.isAny) {
      this.isGuess = true;
      return ANYTHING;
    }
    if (isOptional || type.admitsUndefined) {
      // An optional object may have required properties, which then stay.
      this.optionals.push(path);
      const isWanted = only === undefined || `${only}.`.startsWith(`${path}.`);
      if (form === 'bare' || !isWanted) return undefined;
    }
    this.hasNullables ||= type.admitsNull;
    const { alternatives } = type;
    this.widestUnion = Math.max(this.widestUnion, alternatives.length);
    const isNull = alternatives.length === 0 || (nulls && type.admitsNull);
    const value = isNull ? null : this.valueOf(alternatives[alternative % alternatives.length], path, above);
    this.values.push({ path, value, type });
    return value;
  }

  private valueOf(type: DeclaredType, path: string, above: readonly DeclaredType[]): unknown {
    const isEmpty = this.choice.form === 'empty';
    const serial = this.values.length;
    if (type.literal !== undefined) return type.literal;
    if (type.primitive === 'string') return isEmpty ? '' : String(FIRST_TEXT + serial);
    if (type.primitive === 'bigint') return BigInt(FIRST_NUMBER + serial);
    if (type.primitive) return type.primitive === 'boolean' || (isEmpty ? 0 : FIRST_NUMBER + serial);
    if (type.name === 'Date') return new Date(Date.UTC(2000, 0, 1 + serial));
    if (type.name === 'Buffer' || type.name === 'Uint8Array') return Buffer.of(1);
    const isTooDeep = above.length >= MOST_DEPTH || (!this.names && above.some((each) => each.is(type)));
    const { element } = type;
    if (element) {
      const list = isEmpty || isTooDeep ? [] : [this.sample(element, `${path}[]`, false, above)];
      return type.name?.endsWith('Set') ? new Set(list) : list;
    }
    const properties = type.propertiesWith({ getters: true });
    // A fragment or a function cannot be made up, nor the keys of a Record or a Map.
    if (
      isTooDeep ||
      type.isFunction ||
      type.indexed ||
      properties.length === 0 ||
      /^(Sql|Map)$/.test(type.name ?? '')
    ) {
      this.isGuess = true;
      if (type.isFunction || type.name === 'Sql') return undefined;
      if (isTooDeep) return {};
    }
    const entries = properties
      .filter(({ name }) => this.names?.has(name) ?? true)
      .map(({ name, type: inner, isOptional }) => [
        name,
        this.sample(inner, `${path}.${name}`, isOptional, [...above, type]),
      ]);
    // A value that encodes itself for the driver can go anywhere.
    this.isGuess ||= type.hasMethod('toPostgres');
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }
}
