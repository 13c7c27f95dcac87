import { inspect } from 'node:util';

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];
export type Rules = Readonly<Record<string, Rule>>;

/** The longest delay of a Node timer. A timer with a longer one fires at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const FLAG: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const TEXT: Rule = ['a string', (value) => typeof value === 'string'];
export const NAMES: Rule = [
  'a list of names',
  (value) => Array.isArray(value) && value.findIndex((name) => typeof name !== 'string') < 0,
];
export const ROW_CLASS: Rule = [
  'a class or an EntitySchema',
  (value) => typeof value === 'function' || (typeof value === 'object' && value !== null && 'options' in value),
];
export const TIMEOUT: Rule = [
  `a number above 0 and at most ${MAX_TIMEOUT_MS}`,
  (value) => typeof value === 'number' && value > 0 && value <= MAX_TIMEOUT_MS,
];

export function oneOf(...values: readonly unknown[]): Rule {
  return [`one of '${values.join("', '")}'`, (value) => values.includes(value)];
}

/** Says what is wrong with an object of options, if anything is. A misspelt option must not be ignored. */
export function faultOfOptions(
  owner: string,
  options: unknown,
  rules: Rules,
  describeOption = (name: string): string => `The option ${name} of ${owner}`,
): string | undefined {
  if (typeof options !== 'object' || options === null) {
    return `The options of ${owner} must be an object, not ${inspect(options)}.`;
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, name)) {
      return `"${name}" is no option of ${owner}. Its options are: ${Object.keys(rules).join(', ')}.`;
    }
    if (value !== undefined && !rules[name][1](value)) {
      return `${describeOption(name)} must be ${rules[name][0]}, not ${inspect(value, { depth: -1 })}.`;
    }
  }
  return undefined;
}
