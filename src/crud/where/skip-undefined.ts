import type { EntityMetadata } from 'typeorm';
import { MAX_ELEMENTS } from '../../sql/limits.js';
import { isProperties } from '../input/read-values.js';
import { deeper } from './field-condition.js';

/**
 * A read's `where` without its undefined properties. A branch or a nested object that holds nothing else is left out
 * too. Whatever is wrong with the rest stays, for the compiler of the where to refuse.
 */
export function withoutUndefined(entity: EntityMetadata, where: unknown): unknown {
  return where === undefined || where === null ? where : (pruned(entity, '', where, 0) ?? {});
}

/** Gives `undefined` if no condition is left. `prefix` is the path of the embedded object that `where` is about. */
function pruned(entity: EntityMetadata, prefix: string, where: unknown, depth: number): unknown {
  if (Array.isArray(where) && where.length > 0 && where.length <= MAX_ELEMENTS) {
    const branches = Array.from(where, (branch) => pruned(entity, prefix, branch, deeper(depth)));
    const left = branches.filter((branch) => branch !== undefined);
    return left.length > 0 ? left : undefined;
  }
  if (!isProperties(where)) return where;
  const entries = Object.entries(where).flatMap(([name, value]) => {
    const left = prunedProperty(entity, prefix + name, value, depth);
    return left === undefined ? [] : [[name, left] as const];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** A column's value is left whole, since it may be JSON. So is a related entity, which stands for its key. */
function prunedProperty(entity: EntityMetadata, path: string, value: unknown, depth: number): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (entity.findEmbeddedWithPropertyPath(path)) return pruned(entity, `${path}.`, value, deeper(depth));
  const related = entity.findRelationWithPropertyPath(path)?.inverseEntityMetadata;
  if (!related || (typeof related.target === 'function' && value instanceof related.target)) return value;
  return pruned(related, '', value, deeper(depth));
}
