import { DefinitionError, InvalidArgumentError } from '../index.js';
import { encodeBody, encodeQuery, isRecord, type Refuse } from './encode-values.js';
import type { HttpMember, HttpMethod } from './http-options.js';
import { parsePath } from './path-template.js';

export interface HttpRequest {
  readonly method: HttpMethod;
  /** The path and the query string. */
  readonly target: string;
  readonly body?: string;
}

type Values = Record<string, unknown>;

/** Checks a declaration, and returns the function that turns a call's arguments into its request. */
export function compileRequest(member: HttpMember, statement: string): (args: unknown[]) => HttpRequest {
  const { method, args: positions } = member;
  const template = parsePath(member.path);
  const { names } = template;
  if (positions !== undefined) checkPositions(positions, names);
  const paths = names.map((name) => name.split('.'));
  const hasBody = method !== 'GET' && method !== 'DELETE';
  const refuse: Refuse = (problem) => new InvalidArgumentError(problem, { statement });

  return (args) => {
    if (args.slice(positions?.length ?? 1).some((extra) => extra !== undefined)) {
      throw refuse('the call has more arguments than the request uses. Pass one object, or name them all in `args`.');
    }
    const given = positions ? Object.fromEntries(positions.map((name, index) => [name, args[index]])) : args[0];
    const isWholeBody = hasBody && names.length === 0 && given !== undefined;
    const values = isWholeBody ? {} : valuesOf(given, names, refuse);
    const target = template.fill((name) => read(values, name, refuse), refuse);
    if (isWholeBody) return { method, target, body: encodeBody(given, refuse) };

    const rest = without(values, paths);
    if (hasBody) return { method, target, body: Object.keys(rest).length > 0 ? encodeBody(rest, refuse) : undefined };
    const unset = method === 'DELETE' ? Object.keys(rest).find((name) => rest[name] === undefined) : undefined;
    if (unset !== undefined) throw refuse(`${unset} is undefined, and a DELETE without it could remove more.`);
    const query = encodeQuery(rest, refuse);
    return { method, target: query === '' ? target : `${target}${target.includes('?') ? '&' : '?'}${query}` };
  };
}

function checkPositions(positions: readonly string[], names: readonly string[]): void {
  const isList = Array.isArray(positions) && positions.every((name) => typeof name === 'string');
  if (!isList || new Set(positions).size < positions.length) {
    throw new DefinitionError('`args` must be a list of different names.');
  }
  const missing = names.find((name) => !positions.includes(name.split('.')[0]));
  if (missing) throw new DefinitionError(`the path reads :${missing}, and \`args\` names: ${positions.join(', ')}.`);
}

function valuesOf(given: unknown, names: readonly string[], refuse: Refuse): Values {
  if (isRecord(given)) return given;
  if (given === undefined) return {};
  if (names.length !== 1) {
    throw refuse(`the path has ${names.length} names, so a lone value binds none. Pass an object, or set \`args\`.`);
  }
  if (names[0].includes('.')) {
    throw refuse(`:${names[0]} reads a nested property. Pass an object, or put a backslash before a literal dot.`);
  }
  return { [names[0]]: given };
}

function read(values: Values, name: string, refuse: Refuse): unknown {
  const value = name.split('.').reduce<unknown>((owner, key) => (isRecord(owner) ? owner[key] : undefined), values);
  if (value !== undefined) return value;
  throw refuse(`:${name} is missing or undefined. The argument has: ${Object.keys(values).join(', ') || 'nothing'}.`);
}

/**
 * Gives the values that the path does not use. An object's own `toJSON` is called first, since it may hide a property.
 */
function without(values: Values, paths: readonly string[][]): Values {
  const shown: unknown = typeof values.toJSON === 'function' ? values.toJSON() : values;
  const entries = Object.entries(isRecord(shown) ? shown : values).flatMap(([key, value]): [string, unknown][] => {
    const below = paths.filter(([first]) => first === key).map((path) => path.slice(1));
    if (below.length === 0) return [[key, value]];
    const rest = isRecord(value) ? without(value, below) : {};
    return Object.keys(rest).length > 0 ? [[key, rest]] : [];
  });
  return Object.fromEntries(entries);
}
