import { types } from 'node:util';
import type { Inspection } from '../dialect/inspector.js';
import type { ParameterType } from '../dialect/nullability/schema.js';
import { literalText } from './actual-type.js';
import type { Finding } from './report.js';
import type { SampleCall, SampleValue } from './sample-calls.js';

/** A decimal and a 64-bit integer are read as strings, so that they can be written as strings too. */
const TAKEN: Record<ParameterType['takes'], readonly string[] | undefined> = {
  integer: ['number', 'bigint'],
  number: ['number', 'bigint', 'string'],
  boolean: ['boolean'],
  temporal: ['Date', 'string'],
  string: ['string'],
  json: undefined,
  other: ['string', 'number', 'bigint', 'boolean', 'Date', 'Buffer'],
};

/** Reports each bound value that its parameter cannot take. `names` has the `:name` of each, where there is one. */
export function compareArguments(
  bound: readonly unknown[],
  names: readonly (string | undefined)[],
  call: SampleCall,
  { parameters, analysis }: Inspection,
): Finding[] {
  return bound.flatMap((value, index): Finding[] => {
    const name = names[index];
    const sample = sampleOf(value, name, call);
    // The function has made the value itself, or the type did not say what it looks like.
    if (!sample) return [];
    const subject = `The argument ${name ? `:${name}` : sample.path} is declared ${sample.type.text}`;
    const finding = (message: string): Finding[] => [{ severity: 'error', property: name ?? sample.path, message }];
    if (value === null) {
      const use = analysis.uses.find(({ parameter, refusesNull }) => refusesNull && parameter === index + 1);
      if (!use) return [];
      return finding(
        `${subject}, but it is stored in ${use.table}.${use.column.name}, which is NOT NULL. Remove null from its type.`,
      );
    }
    const parameter = parameters[index];
    const fix = parameter && !(call.isGuess && kindOf(value) === 'object') && fixFor(value, parameter, call);
    return fix ? finding(`${subject}, but the statement takes ${parameter.name} there. ${fix}`) : [];
  });
}

function sampleOf(value: unknown, name: string | undefined, { values }: SampleCall): SampleValue | undefined {
  const isSame = (sample: SampleValue): boolean =>
    sample.value === value ||
    (Array.isArray(value) &&
      value.length > 0 &&
      (types.isSet(sample.value) ? [...sample.value] : [sample.value].flat())[0] === value[0]);
  const alike = values.filter(isSame).reverse();
  const named = alike.find(({ path }) => name !== undefined && `.${path}`.endsWith(`.${name}`));
  return named ?? alike.at(0);
}

function kindOf(value: unknown): string {
  if (types.isDate(value)) return 'Date';
  return Buffer.isBuffer(value) ? 'Buffer' : Array.isArray(value) ? 'array' : typeof value;
}

/** Gives nothing if the parameter takes the value. */
function fixFor(value: unknown, parameter: ParameterType, call: SampleCall): string | undefined {
  const { takes, array, labels } = parameter;
  if (value === null) return undefined;
  if (array) {
    if (!Array.isArray(value)) return typeof value === 'string' ? undefined : 'Pass an array.';
    return value
      .flat(Infinity)
      .map((element) => fixFor(element, { ...parameter, array: false }, call))
      .find(Boolean);
  }
  const taken = TAKEN[takes];
  const kind = kindOf(value);
  if (labels) {
    const isLiteral = call.values.some(
      ({ value: each, type }) => each === value && type.alternatives.some(({ literal }) => literal === value),
    );
    if (isLiteral)
      return labels.includes(String(value))
        ? undefined
        : `It has no label ${literalText(value)}: its labels are ${labels.map(literalText).join(', ')}.`;
  }
  if (!taken || taken.includes(kind)) return undefined;
  if (kind === 'array') return 'Pass one value, or write in (...) for a list.';
  return takes === 'other'
    ? 'Pass one plain value.'
    : `Declare it as ${taken.filter((each) => each !== 'bigint').join(' or ')}.`;
}
