import { InvalidArgumentError } from '../errors/usage.errors.js';
import { isRecord } from '../sql/value-kind.js';

type Check = (args: readonly unknown[]) => void;

/** Matches a `:name` or `#{name}` that is all there is between two quotes, apart from LIKE's `%`. */
const QUOTED_NAME = /'%?(?::([a-z_]\w*)|#\{(\w+)\})%?'/gi;

/**
 * Makes the check that refuses an argument which the SQL would ignore, and so give a wrong result. It is for a string
 * statement with no `args`.
 */
export function strayArgumentCheck(text: string, names: readonly string[], paged: boolean): Check {
  const quoted = [...text.matchAll(QUOTED_NAME)]
    .map(([, name, inBraces]) => name ?? inBraces)
    .filter((name) => !names.includes(name));
  return (args) => {
    const first = args[0];
    for (const name of quoted) {
      if (isRecord(first) ? first[name] !== undefined : first !== undefined && names.length === 0) throw isText(name);
    }
    if (names.length === 0) return;
    if (!paged) assertOneArgument(args, names[0]);
    else if (!names.includes('page')) assertRequestApart(args);
  };
}

function isText(name: string): InvalidArgumentError {
  return new InvalidArgumentError(
    `The argument would be ignored: ${name} is inside quotes, where it is text. ` +
      `Write :${name} without them; for LIKE, use a SQL function with sql.contains.`,
  );
}

function assertOneArgument(args: readonly unknown[], name: string): void {
  if (args[1] === undefined || isRecord(args[0]) || isArrayCallback(args)) return;
  throw new InvalidArgumentError(
    `The call has ${args.length} arguments, and nothing says which is :${name}. Name them in the option args, or pass one object.`,
  );
}

function assertRequestApart([first, request]: readonly unknown[]): void {
  if (request !== undefined || !isRecord(first) || typeof first.page !== 'number') return;
  throw new InvalidArgumentError(
    'The argument has a page, which would be ignored. Pass the request as the second argument.',
  );
}

/** Whether the arguments are those of an array's callback, as in `ids.map(tracks.byId)`. */
function isArrayCallback([item, index, list]: readonly unknown[]): boolean {
  return typeof index === 'number' && Array.isArray(list) && Object.is(list[index], item);
}
