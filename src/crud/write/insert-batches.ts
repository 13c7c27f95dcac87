import { chunks } from '../clause.js';
import type { Crud } from '../crud.js';
import type { Field } from '../model/field.js';
import type { NewRow } from './new-row.js';

/** The rows of one INSERT. */
export interface InsertBatch {
  readonly rows: readonly NewRow[];
  /** The columns for which one of the rows has a cell. */
  readonly fields: readonly Field[];
  /** The cells travel in one array a column. */
  readonly asArrays: boolean;
}

/**
 * Cuts rows into as few statements as the database allows. They stay in order, since a row may refer to an earlier one.
 *
 * @param areAlike Whether two rows may share a statement.
 */
export function insertBatches(
  crud: Pick<Crud, 'table' | 'dialect'>,
  rows: readonly NewRow[],
  areAlike: (one: NewRow, other: NewRow) => boolean,
): InsertBatch[] {
  const { maxRows, maxPayload, defaultInValues } = crud.dialect.writes;
  // Where no cell can ask for its column's default, a row gets it only if the statement leaves the column out.
  const defaulted = defaultInValues ? [] : crud.table.fields.filter(({ stored }) => stored?.hasDefault !== false);
  const giveSameColumns = (one: NewRow, other: NewRow): boolean =>
    defaulted.every(({ index }) => (one.cells[index] === undefined) === (other.cells[index] === undefined));
  const runs: NewRow[][] = [];
  let payload = 0;
  for (const row of rows) {
    const run = runs.at(-1);
    const size = sizeOf(row.cells);
    if (
      run &&
      run.length < maxRows &&
      payload + size <= maxPayload &&
      areAlike(run[0], row) &&
      giveSameColumns(run[0], row)
    ) {
      run.push(row);
      payload += size;
    } else {
      runs.push([row]);
      payload = size;
    }
  }
  return runs.flatMap((run) => batchesOf(crud, run));
}

function batchesOf({ table, dialect }: Pick<Crud, 'table' | 'dialect'>, rows: readonly NewRow[]): InsertBatch[] {
  const fields = table.fields.filter(
    (field) => !field.isComputed && rows.some(({ cells }) => cells[field.index] !== undefined),
  );
  const asArrays =
    rows.length > 1 &&
    fields.length > 0 &&
    dialect.writes.rowsOfArrays !== undefined &&
    fields.every(({ index, syntax }) => !syntax.noArrayOf && rows.every(({ cells }) => cells[index] !== undefined));
  if (asArrays) return [{ rows, fields, asArrays }];
  const needsDefaultRow = fields.length === 0 && !dialect.writes.defaultInValues;
  const size = needsDefaultRow ? 1 : Math.floor(dialect.maxParameters / Math.max(fields.length, 1));
  if (!dialect.writes.defaultInValues) rows = rows.map((row) => withNulls(row, fields));
  return chunks(rows, size).map((chunk) => ({ rows: chunk, fields, asArrays }));
}

/** Puts NULL where a row leaves out one of `fields`, none of which has a default. */
function withNulls(row: NewRow, fields: readonly Field[]): NewRow {
  if (fields.every(({ slot }) => row.cells[slot] !== undefined)) return row;
  const cells = [...row.cells];
  for (const { slot } of fields) cells[slot] ??= null;
  return { ...row, cells };
}

export function sizeOf(cell: unknown): number {
  if (typeof cell === 'string') return cell.length;
  if (Array.isArray(cell)) return cell.reduce((size: number, item) => size + sizeOf(item), 0);
  return ArrayBuffer.isView(cell) ? cell.byteLength : 8;
}
