import type { Dialect } from '../../dialect/dialect.js';
import { HOLE } from '../../sql/lexer.js';
import { chunks, type Clause } from '../clause.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { TableAlias } from '../model/table-alias.js';

/** For keys that no list can hold, such as arrays and JSON. Each is a comparison of its own. */
const COMPARISONS_A_STATEMENT = 1000;
const LONGEST_PADDED_LIST = 1024;

/** The conditions for the rows whose `fields` hold one of `keys`: one for each statement that it takes. */
export function keyConditions(
  alias: TableAlias,
  fields: readonly Field[],
  keys: readonly Key[],
  dialect: Dialect,
): Clause[] {
  if (fields.length > 1 || !fields.every((field) => field.isListable)) {
    return chunks(keys, COMPARISONS_A_STATEMENT).map((chunk) => alias.hasKey(chunk, fields));
  }
  const cells = (dialect.features.parameterTypes ? keys : padded(keys)).map(([cell]) => cell);
  return [{ text: `${alias.column(fields[0])} in (${HOLE})`, values: [cells] }];
}

/** Where each key has a placeholder, repeating the last keeps the number of distinct prepared statements small. */
function padded(keys: readonly Key[]): readonly Key[] {
  if (keys.length > LONGEST_PADDED_LIST) return keys;
  const step = 2 ** Math.max(0, Math.ceil(Math.log2(keys.length)) - 2);
  const missing = Math.ceil(keys.length / step) * step - keys.length;
  return missing === 0 ? keys : [...keys, ...new Array<Key>(missing).fill(keys[keys.length - 1])];
}
