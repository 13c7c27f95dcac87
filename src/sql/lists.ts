import { InvalidArgumentError } from '../errors/usage.errors.js';
import { dropped, gapsOf } from './conditions.js';
import { describeValue } from './describe-value.js';
import { FragmentBuilder } from './fragment-builder.js';
import { Sql } from './fragment.js';
import { identifier } from './terms.js';
import { isRecord } from './value-kind.js';

const SET = { text: 'set ', follows: /\b(?:set|key\s+update)\s*$/i };
const VALUES = { text: 'values ', follows: /\b(?:values|in\s*\()\s*$/i };
const PLAIN_SEPARATOR = /^\s*(?:,|and|or|union|union all)?\s*$/i;

export function set(changes: object): Sql {
  if (!isRecord(changes) || changes instanceof Sql) {
    throw new InvalidArgumentError(`sql.set takes an object of columns and values, not ${describeValue(changes)}.`);
  }
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  if (given.length === 0) {
    throw new InvalidArgumentError('sql.set has nothing to set: every value is undefined. Give at least one.');
  }
  const builder = new FragmentBuilder();
  for (const [index, [column, value]] of given.entries()) {
    builder
      .text(index ? ', ' : SET.text)
      .add(identifier([column]))
      .text(' = ')
      .add(value);
  }
  return builder.build(SET);
}

export function join(parts: readonly unknown[], separator: Sql | string = ','): Sql {
  if (!Array.isArray(parts)) throw new InvalidArgumentError(`sql.join takes an array, not ${describeValue(parts)}.`);
  if (!(separator instanceof Sql) && !(typeof separator === 'string' && PLAIN_SEPARATOR.test(separator))) {
    throw new InvalidArgumentError(
      'Write this separator of sql.join with the sql tag: a string is never taken for SQL.',
    );
  }
  const builder = new FragmentBuilder();
  let joined = 0;
  for (const part of parts as unknown[]) {
    const skipped = part instanceof Sql && part.traits.dropped;
    if (!skipped && joined++ > 0) {
      if (separator instanceof Sql) builder.add(separator);
      else builder.text(separator.includes(',') ? ', ' : ` ${separator} `);
    }
    builder.add(part);
  }
  return joined > 0 ? builder.build() : dropped(gapsOf(parts));
}

export function values(rows: readonly (readonly unknown[] | object)[]): Sql {
  if (!Array.isArray(rows) || rows.length === 0) {
    throw new InvalidArgumentError('sql.values needs an array of at least one row: SQL has no empty VALUES.');
  }
  const first: unknown = rows[0];
  const columns = isRecord(first) ? Object.keys(first) : undefined;
  const width = columns?.length ?? (Array.isArray(first) ? first.length : 0);
  const builder = new FragmentBuilder();
  if (columns) {
    const names = columns.map((column) => identifier([column]));
    builder.text('(').list(names).text(') ');
  }
  for (const [index, row] of (rows as unknown[]).entries()) {
    const cells = columns ? cellsOf(row, columns) : row;
    if (!Array.isArray(cells) || cells.length !== width || width === 0 || cells.includes(undefined)) {
      const expected = columns ? `an object with just ${columns.join(', ')}` : `an array of ${width || 'its'} values`;
      throw new InvalidArgumentError(`Row ${index + 1} of sql.values must be ${expected}, none of them undefined.`);
    }
    builder
      .text(index ? ', (' : `${VALUES.text}(`)
      .list(cells)
      .text(')');
  }
  return builder.build(columns ? undefined : VALUES);
}

function cellsOf(row: unknown, columns: string[]): unknown[] | undefined {
  if (!isRecord(row) || Object.keys(row).length !== columns.length) return undefined;
  return columns.map((column) => (Object.hasOwn(row, column) ? row[column] : undefined));
}
