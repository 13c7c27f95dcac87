// MySQL, MariaDB and SQLite do not tell a parameter's type. So this file lists what their built-in functions expect of
// each argument.

/**
 * A place where JSON is meant. A `value` becomes part of a document, and a `document` is read from JSON text. The others
 * are compared with a part of a document: as JSON, as unquoted text, or as what `json_value` gives.
 */
export type JsonPlace = 'value' | 'document' | 'arrow' | 'extracted' | 'unquoted' | 'scalar';

/** What becomes of a list: one argument for each element, or an error. */
export type ListUse = 'spread' | 'refused';

const names = (list: string): Set<string> => new Set(list.split(/\s+/));

const TAKE_PATHS_AND_VALUES = names('set insert replace array_append array_insert');
const TAKE_KEYS_AND_VALUES = names('object objectagg group_object');
const TAKE_VALUES = names('array arrayagg group_array');
const TAKE_DOCUMENTS = names('contains overlaps equals merge merge_patch merge_preserve patch');
const COMPARED = new Map<string, JsonPlace>([
  ['->', 'arrow'],
  ['json_extract', 'extracted'],
  ['->>', 'unquoted'],
  ['json_unquote', 'unquoted'],
  ['json_value', 'scalar'],
]);

const SPREAD_AFTER_FIRST = names('field elt');
const TAKE_SCALARS = names('in any all some field elt find_in_set greatest least min max interval make_set concat_ws');
// Outside a filter these may be meant to work on a value's JSON text.
const TAKE_SCALARS_IN_A_FILTER = names('concat lower upper trim instr locate date');

/** `index` counts the function's arguments from 0. */
export function jsonPlaceIn(name: string, index: number): JsonPlace | undefined {
  const action = /^jsonb?_(\w+)$/.exec(name)?.[1] ?? '';
  if (TAKE_PATHS_AND_VALUES.has(action)) return index > 0 && index % 2 === 0 ? 'value' : undefined;
  if (TAKE_KEYS_AND_VALUES.has(action)) return index % 2 === 1 ? 'value' : undefined;
  if (TAKE_VALUES.has(action)) return 'value';
  return TAKE_DOCUMENTS.has(action) ? 'document' : undefined;
}

/** `source` is the function or operator that gives the other side of a comparison. */
export function jsonPlaceBeside(source: string): JsonPlace | undefined {
  return COMPARED.get(source);
}

export function listUseIn(name: string, index: number, inFilter: boolean): ListUse | undefined {
  if (index > 0 && SPREAD_AFTER_FIRST.has(name)) return 'spread';
  return TAKE_SCALARS.has(name) || (inFilter && TAKE_SCALARS_IN_A_FILTER.has(name)) ? 'refused' : undefined;
}
