import type { Cells } from '../dialect/driver-connection.js';
import { MappingError } from '../errors/usage.errors.js';
import { type Assignment, type Build, compileAssignments } from './compile-assignments.js';
import type { Keys } from './keys.js';
import { joinPath } from './property-path.js';
import { type CellMapping, listsOf, type Shape } from './shape.js';
import { notingZeroKeys } from './zero-keys.js';

/** Compiles the function that makes a row, or a row of a nested list, with the objects in it. */
export function builderOf(shape: Shape, keys: Keys, lists = listsOf(shape).map(({ path }) => path)): Build {
  const assignments = [
    ...shape.fields.filter(({ unlisted }) => !unlisted).map((field) => [field.cell, fieldAssignment(field)] as const),
    ...shape.children.filter(isListed).map((child) => [child.cells[0], childAssignment(child, keys, lists)] as const),
  ]
    .sort(([a], [b]) => a - b)
    .map(([, assignment]) => assignment);
  for (const { property } of assignments) assertWritable(shape, property);
  const { create, entity, embedded } = shape.target;
  const assign = compileAssignments(create, assignments);
  const build = entity && !embedded ? notingZeroKeys(entity, assign) : assign;
  if (!shape.variants) return build;

  const { cell, shapes } = shape.variants;
  const builders = new Map([...shapes].map(([value, variant]) => [value, builderOf(variant, keys, lists)]));
  return (cells, given) => (builders.get(String(cells[cell])) ?? build)(cells, given);
}

/** Whether an outer join found no row. `presence` is the object's key or, if it has none, all its cells. */
export function isMissed(cells: Cells, presence: readonly number[]): boolean {
  for (const cell of presence) if (cells[cell] !== null) return false;
  return true;
}

function isListed({ kind, fields }: Shape): boolean {
  return kind !== 'reference' || !fields.some(({ unlisted }) => unlisted);
}

function fieldAssignment({ property, cell, convert, whenNull }: CellMapping): Assignment {
  if (!whenNull) return { property, cell, convert };
  return { property, compute: (cells) => (cells[cell] === null ? whenNull() : convert!(cells[cell] as never)) };
}

function childAssignment(child: Shape, keys: Keys, lists: string[]): Assignment {
  const { property, kind } = child;
  if (kind === 'list') {
    const index = lists.indexOf(child.path);
    return { property, compute: (_, given) => given![index] };
  }
  const build = builderOf(child, keys, lists);
  if (kind === 'embedded') return { property, compute: build };
  const presence = keys.of(child) ?? child.cells;
  return { property, compute: (cells, given) => (isMissed(cells, presence) ? null : build(cells, given)) };
}

function assertWritable({ target, path }: Shape, property: string): void {
  for (let owner: object | null = target.prototype; owner; owner = Reflect.getPrototypeOf(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, property);
    if (!descriptor) continue;
    if (!descriptor.get || descriptor.set) return;
    throw new MappingError(
      `A column maps to ${joinPath(path, property)}, which has a getter and no setter. Give the column another alias.`,
    );
  }
}
