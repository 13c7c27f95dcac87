import { PLAIN, type RowTarget } from './row-target.js';

const known = new WeakMap<RowTarget, ReadonlyMap<string, boolean>>();

/** The properties of a new instance of a class that is no entity, and whether each is `undefined`. */
export function ownProperties(target: RowTarget): ReadonlyMap<string, boolean> {
  if (target === PLAIN || target.entity) return new Map();
  let properties = known.get(target);
  if (!properties) known.set(target, (properties = inspect(target)));
  return properties;
}

function inspect({ create }: RowTarget): Map<string, boolean> {
  try {
    return new Map(Object.entries(create()).map(([property, value]) => [property, value === undefined]));
  } catch {
    // The constructor will throw again when the first row is built, and the error is reported there.
    return new Map();
  }
}
