import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import { isRecord } from '../sql/value-kind.js';
import { type ArgumentReader, argumentReader } from './named-arguments.js';

/** Reads the arguments of a procedure. A name in `out` takes a value if the call has one, as INOUT does, and else NULL. */
export function procedureReader(
  names: readonly string[],
  positional: readonly string[] | undefined,
  out: readonly string[],
): ArgumentReader {
  const wrong = out.find((name, at) => out.indexOf(name) !== at || !names.includes(name) || name.includes('.'));
  if (wrong !== undefined) {
    throw new DefinitionError(
      `The option out has "${wrong}" twice, or the SQL has no plain :${wrong}. List each OUT or INOUT :name once.`,
    );
  }
  const isRequired = (name: string): boolean => !out.includes(name) || positional?.includes(name) === true;
  const required = names.filter(isRequired);
  const read = argumentReader(required, positional);
  const optional = (name: string, first: unknown): unknown => {
    if (positional || first === undefined) return null;
    if (isRecord(first)) return name in Object.prototype && !Object.hasOwn(first, name) ? null : (first[name] ?? null);
    if (required.length > 0) return null;
    if (out.length === 1) return first;
    throw new InvalidArgumentError(`Nothing says which of ${out.join(', ')} the argument is. Pass an object.`);
  };
  return (args) => {
    const values = read(args);
    return names.map((name) => (isRequired(name) ? values.shift() : optional(name, args[0])));
  };
}
