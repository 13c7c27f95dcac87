import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { HOLE } from '../../sql/lexer.js';
import type { Crud } from '../crud.js';
import type { Field } from '../model/field.js';
import { fromCatalog } from '../model/table-catalog.js';
import { WITH_DELETED } from '../row-filters.js';
import { holdsKey, type NewRow } from './new-row.js';
import { expectRows, type StoredRows } from './stored-rows.js';

/**
 * Finds new rows that a rule or a trigger of PostgreSQL stores in another table. Their INSERT returns nothing, so each
 * key must be known before it runs.
 */
export class DivertedRows {
  constructor(
    private readonly crud: Crud,
    private readonly stored: StoredRows,
  ) {}

  /** The same rows, with each missing part of the primary key taken from its column's default. */
  async withKeys(rows: readonly NewRow[]): Promise<NewRow[]> {
    const keyed = rows.map((row) => ({ ...row, cells: [...row.cells] }));
    for (const { slot, stored } of this.crud.table.primary) {
      const lacking = keyed.filter(({ cells, update }) => !update && cells[slot] === undefined);
      if (lacking.length === 0 || !stored?.nextValue) continue;
      const values = await this.evaluate(stored.nextValue, lacking.length);
      for (const [at, { cells }] of lacking.entries()) cells[slot] = values[at];
    }
    return keyed;
  }

  /** Stores one row under a `DO INSTEAD` rule, which may drop it, or give it the next number in place of its key. */
  async insertUnderRule(row: NewRow, insert: (row: NewRow) => Promise<unknown>): Promise<object> {
    const { table, statements, queries, plainOptions } = this.crud;
    const [keyed] = await this.withKeys([row]);
    const cells = [...keyed.cells];
    const missing = table.primary.find(({ slot }) => cells[slot] === undefined);
    if (missing) throw noKey(missing);
    const counter = table.primary.find(({ stored }) => stored?.lastValue);
    // A session has no last number until it has taken one.
    const isGiven = counter && row.cells[counter.slot] !== undefined;
    const before = isGiven ? (await this.evaluate(counter.stored!.nextValue!))[0] : counter && cells[counter.slot];
    const wasTaken = await queries.value(
      statements.exists({ ...WITH_DELETED, where: holdsKey(cells, table.primary) }),
      plainOptions,
    );
    await insert(keyed);
    const [after] = counter ? await this.evaluate(counter.stored!.lastValue!) : [];
    if (counter && after !== before) cells[counter.slot] = after;
    // The row that had this key before is another row.
    else if (wasTaken !== null) expectRows([], 1);
    return (await this.stored.each([holdsKey(cells, table.primary)]))[0];
  }

  /** It gives text, which loses no digits on the way back. */
  private async evaluate(expression: string, times = 1): Promise<string[]> {
    const { statements, updates, plainOptions } = this.crud;
    const text = `select (${expression})::text as value from generate_series(1, ${HOLE}::int)`;
    const options = { ...plainOptions, returning: 'rows' as const };
    const rows = (await updates.execute(statements.toSql({ text, values: [times] }), options)) as { value: string }[];
    return rows.map(({ value }) => value);
  }
}

function noKey({ subject }: Field): Error {
  return fromCatalog(
    new InvalidArgumentError(
      `${subject} has no value, and a DO INSTEAD rule keeps the INSERT from returning it. ` +
        'Give the value, or give the column a default.',
    ),
  );
}
