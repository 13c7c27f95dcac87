import type { Dialect } from '../../dialect/dialect.js';
import { HOLE } from '../../sql/lexer.js';
import { bind, chunks, type Clause } from '../clause.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { TableAlias } from '../model/table-alias.js';

/** For keys that no list can hold, such as arrays and JSON. Each is a comparison of its own. */
const COMPARISONS_A_STATEMENT = 1000;
/** Left for the values of the row filters. */
const SPARE_PARAMETERS = 100;
/** A longer list seldom comes twice in one length, so its statement is not worth keeping. */
export const LONGEST_PADDED_LIST = 1024;
const LONG_INTEGER = /^(-?[1-9]\d{15,19})$/;
const WHOLE_DECIMAL = /^(-?\d+)(?:\.0*)?$/;

/** The conditions for the rows whose `fields` hold one of `keys`: one for each statement that it takes. */
export function keyConditions(
  alias: TableAlias,
  fields: readonly Field[],
  keys: readonly Key[],
  dialect: Dialect,
): Clause[] {
  const { features, writes, maxParameters } = dialect;
  const exact = features.parameterTypes ? keys : withExactIntegers(fields, keys);
  const fitsList = (field: Field, at: number): boolean =>
    field.isListable || (field.kind === 'decimal' && exact.every((key) => typeof key[at] === 'bigint'));
  if (keys.length === 0 || !fields.every(fitsList)) {
    return chunks(exact, COMPARISONS_A_STATEMENT).map((chunk) => alias.hasKey(chunk, fields));
  }
  const columns = fields.map((field) => alias.column(field)).join(', ');
  if (fields.length === 1) {
    const cells = (features.parameterTypes ? exact : padded(exact)).map((key) => key[0]);
    return [{ text: `${columns} in (${HOLE})`, values: [cells] }];
  }
  if (writes.rowsOfArrays) {
    const names = fields.map(({ name }) => name);
    const text = `(${columns}) in (${writes.rowsOfArrays(alias.table.name, names, HOLE)})`;
    return [{ text, values: fields.map((_, at) => keys.map((key) => key[at])) }];
  }
  if (dialect.packRows) {
    const values: unknown[] = [];
    return [{ text: `(${columns}) in (${dialect.packRows(exact, (value) => bind(values, value))})`, values }];
  }
  const row = `(${fields.map(() => HOLE).join(', ')})`;
  return chunks(padded(exact), Math.floor((maxParameters - SPARE_PARAMETERS) / fields.length)).map((chunk) => ({
    text: `(${columns}) in (${chunk.map(() => row).join(', ')})`,
    values: chunk.flat(),
  }));
}

/** MySQL gives a 64-bit integer or a decimal as text, and may compare a list of such texts with the column as floats. */
function withExactIntegers(fields: readonly Field[], keys: readonly Key[]): readonly Key[] {
  const patterns = fields.map(({ column, kind, isListable }) =>
    column.type === 'bigint' ? LONG_INTEGER : kind === 'decimal' && !isListable ? WHOLE_DECIMAL : undefined,
  );
  if (!patterns.some(Boolean)) return keys;
  return keys.map((key) =>
    key.map((cell, at) => {
      const digits = typeof cell === 'string' ? patterns[at]?.exec(cell)?.[1] : undefined;
      return digits === undefined ? cell : BigInt(digits);
    }),
  );
}

/** Where each key has a placeholder, repeating the last keeps the number of distinct prepared statements small. */
function padded(keys: readonly Key[]): readonly Key[] {
  if (keys.length > LONGEST_PADDED_LIST) return keys;
  const step = 2 ** Math.max(0, Math.ceil(Math.log2(keys.length)) - 2);
  const missing = Math.ceil(keys.length / step) * step - keys.length;
  return missing === 0 ? keys : [...keys, ...new Array<Key>(missing).fill(keys[keys.length - 1])];
}
