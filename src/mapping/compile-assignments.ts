import type { Cells } from '../dialect/driver-connection.js';
import type { Convert } from './cell-converter.js';

/** `lists` are the arrays that will take the object's nested rows. */
export type Build<Value = object> = (cells: Cells, lists?: readonly unknown[][]) => Value;

export type Assignment =
  | { readonly property: string; readonly cell: number; readonly convert: Convert | undefined }
  | { readonly property: string; readonly compute: Build<unknown> };

/**
 * Generates a function with one assignment for each property. V8 gives each assignment an inline cache, which makes it
 * faster than a loop over the names.
 */
export function compileAssignments(create: () => object, assignments: readonly Assignment[]): Build {
  try {
    return generate(create, assignments);
  } catch {
    // Node runs with --disallow-code-generation-from-strings.
    return interpret(create, assignments);
  }
}

function generate(create: () => object, assignments: readonly Assignment[]): Build {
  const functions = assignments.map((each) => ('compute' in each ? each.compute : each.convert));
  const lines = assignments.map((each, index) => {
    const name = JSON.stringify(each.property);
    const value =
      'compute' in each
        ? `f${index}(cells, lists)`
        : each.convert
          ? `(cell = cells[${each.cell}]) === null ? null : f${index}(cell)`
          : `cells[${each.cell}]`;
    return each.property === '__proto__' ? `define(row, ${name}, ${value});` : `row[${name}] = ${value};`;
  });
  const source = `'use strict';
    const [${functions.map((_, index) => `f${index}`).join(', ')}] = functions;
    return (cells, lists) => { const row = create(); let cell; ${lines.join('\n')} return row; };`;
  return new Function('create', 'functions', 'define', source)(create, functions, define) as Build;
}

function interpret(create: () => object, assignments: readonly Assignment[]): Build {
  return (cells, lists) => {
    const row = create() as Record<string, unknown>;
    for (const each of assignments) {
      let value = 'compute' in each ? each.compute(cells, lists) : cells[each.cell];
      if (value !== null && 'convert' in each && each.convert) value = each.convert(value as never);
      if (each.property === '__proto__') define(row, each.property, value);
      else row[each.property] = value;
    }
    return row;
  };
}

function define(row: object, property: string, value: unknown): void {
  Object.defineProperty(row, property, { value, enumerable: true, writable: true, configurable: true });
}
