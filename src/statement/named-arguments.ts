import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import { describeValue } from '../sql/describe-value.js';
import { isRecord } from '../sql/value-kind.js';

/** Gives the value of each `:name` of a statement, from the arguments of a call. */
export type ArgumentReader = (args: readonly unknown[]) => unknown[];

const MOST_LISTED_NAMES = 30;

export function argumentReader(names: readonly string[], positional: readonly string[] | undefined): ArgumentReader {
  const paths = names.map((name) => name.split('.'));
  if (positional) return positionalReader(paths, positional);
  const distinct = [...new Set(names)];
  const wanted = distinct.map((name) => `:${name}`).join(', ');
  const takesLone = distinct.length === 1 && paths[0].length === 1;
  return (args) => {
    const first = args[0];
    if (names.length === 0) return [];
    if (isRecord(first)) return paths.map((path) => follow(first, path, 0));
    if (takesLone && first !== undefined) return names.map(() => first);
    throw new InvalidArgumentError(
      first === undefined
        ? `The argument is undefined, and the statement names ${wanted}. Pass null for SQL NULL.`
        : `The statement names ${wanted}, and the argument is ${describeValue(first)}. ` +
            'Pass an object with those properties, or name the parameters in the option args.',
    );
  };
}

function positionalReader(paths: readonly string[][], positional: readonly string[]): ArgumentReader {
  const unlisted = paths.find(([root]) => !positional.includes(root));
  if (unlisted) {
    throw new DefinitionError(
      `The SQL names :${unlisted[0]}, which the option args lacks. It has: ${positional.join(', ')}.`,
    );
  }
  const unused = positional.find(
    (name, at) => positional.indexOf(name) !== at || !paths.some(([root]) => root === name),
  );
  if (unused !== undefined) {
    throw new DefinitionError(
      `The option args has "${unused}" twice, or the SQL never names :${unused}. Use each name once in args.`,
    );
  }
  const positions = paths.map(([root]) => positional.indexOf(root));
  return (args) =>
    paths.map((path, at) => {
      const value = args[positions[at]];
      if (value !== undefined) return follow(value, path, 1);
      throw new InvalidArgumentError(
        `The argument :${path[0]} is undefined. The arguments are: ${positional.join(', ')}. Pass null for SQL NULL.`,
      );
    });
}

function follow(start: unknown, path: readonly string[], from: number): unknown {
  let value = start;
  for (let depth = from; depth < path.length; depth++) {
    const owner = value;
    const step = path[depth];
    // A getter of the argument's class can be read, but a member of `Object.prototype`, such as `toString`, cannot.
    const isReadable = isRecord(owner) && (!(step in Object.prototype) || Object.hasOwn(owner, step));
    value = isReadable ? owner[step] : undefined;
    if (value === undefined) throw missing(owner, path, depth);
  }
  return value;
}

function missing(owner: unknown, path: readonly string[], depth: number): InvalidArgumentError {
  const holder = depth === 0 ? 'The argument' : path.slice(0, depth).join('.');
  const present = isRecord(owner) ? Object.keys(owner).filter((name) => owner[name] !== undefined) : undefined;
  const found = present
    ? `has: ${present.slice(0, MOST_LISTED_NAMES).join(', ') || 'nothing'}`
    : `is ${describeValue(owner)}`;
  return new InvalidArgumentError(
    `:${path.join('.')} is missing or undefined. ${holder} ${found}. Pass null for SQL NULL.`,
  );
}
