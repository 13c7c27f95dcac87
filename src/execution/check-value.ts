import { types } from 'node:util';
import { InvalidArgumentError } from '../errors/usage.errors.js';
import { describeValue } from '../sql/describe-value.js';
import { Sql } from '../sql/fragment.js';
import { MAX_ELEMENTS, sizeFault } from '../sql/limits.js';
import { isScalar } from '../sql/value-kind.js';

/** Says why a value cannot be bound, if it cannot. `scalarOnly` is for a place that takes no array and no JSON. */
export function valueFault(value: unknown, scalarOnly: boolean): string | undefined {
  if (value === undefined) return 'is undefined. Pass null for SQL NULL.';
  if (typeof value === 'function' || typeof value === 'symbol') return `is ${describeValue(value)}. Pass data.`;
  if (isScalar(value)) {
    return types.isDate(value) && Number.isNaN(value.getTime()) ? 'is an invalid Date. Pass a valid one.' : undefined;
  }
  if (types.isPromise(value)) return 'is a promise. Await it first.';
  if (value instanceof Sql) return 'is a fragment, which a :name cannot take. Declare the statement as a SQL function.';
  if (scalarOnly) {
    return `is ${describeValue(value)}, where one plain value belongs. Write in (...) for a list, or sql.json for JSON.`;
  }
  if (types.isMap(value) || types.isSet(value)) return `is ${describeValue(value)}. Convert it to an array or object.`;
  return Array.isArray(value) ? (sizeFault(value, Array.isArray) ?? elementFault(value, false)) : undefined;
}

/**
 * Says why an array or an object cannot be an argument of this SQL function, which would take its JSON text for one
 * value.
 */
export function argumentFault(value: unknown, name: string): string {
  const fix =
    name === 'find_in_set'
      ? 'To match a list write in (...), and to sort by one, field(column, list).'
      : 'Pass one value, or spread a list with sql.join in a SQL function.';
  return `is ${describeValue(value)}, and ${name}(...) takes one plain value there. ${fix}`;
}

/** The values of an `in (...)`. */
export function listOf(value: unknown, subject: () => string): readonly unknown[] {
  const list = Array.isArray(value) ? (value as unknown[]) : types.isSet(value) ? [...value] : [value];
  const fault =
    list.length > MAX_ELEMENTS ? `has more than ${MAX_ELEMENTS} elements. Send it in parts.` : elementFault(list, true);
  if (fault) throw new InvalidArgumentError(`${subject()} ${fault}`);
  return list;
}

function elementFault(list: readonly unknown[], scalarOnly: boolean): string | undefined {
  for (let index = 0; index < list.length; index++) {
    const element = list[index];
    if (typeof element === 'string' || typeof element === 'number') continue;
    const fault = !scalarOnly && !isScalar(element) ? undefined : valueFault(element, scalarOnly);
    if (fault) return `has an element, at index ${index}, that ${fault}`;
  }
  return undefined;
}
