import { MappingError } from '../errors/usage.errors.js';

export const LIST = '[]';

const STEP = /^[\p{L}_$][\p{L}\p{M}\p{N}_$]*(?:\[\])?$/u;

/** Underscores at either end stay, so that `_id` and `id` are two names. */
export function camelCase(name: string): string {
  return name.replace(/(?<=[^_])_+([\p{Ll}\p{N}])/gu, (_, letter: string) => letter.toUpperCase());
}

/** What two names share if they differ only in case and underscores. */
export function looseName(name: string): string {
  return name.replaceAll('_', '').toLowerCase();
}

/** The steps of an alias such as `tracks[].name`. Any other name, `count(t.id)` included, is one step. */
export function stepsOf(name: string): string[] {
  const steps = name.split('.');
  if (!steps.every((step) => STEP.test(step))) return [name];
  if (name.endsWith(LIST)) {
    throw new MappingError(`The alias "${name}" names a list, but no property of its rows. Write "${name}.name".`);
  }
  return steps;
}

export function joinPath(parent: string, step: string): string {
  return parent ? `${parent}.${step}` : step;
}

/** The path of the innermost list that holds a property; empty for a property of the row itself. */
export function listOf(path: string): string {
  return path.slice(0, path.lastIndexOf(`${LIST}.`) + 1).replace(/\[$/, LIST);
}
