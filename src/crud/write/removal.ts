import type { Sql } from '../../sql/fragment.js';
import { chunks, type Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import type { TableAlias } from '../model/table-alias.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../row-filters.js';
import type { Rows } from '../statement-builder.js';
import { KEYS_PER_STATEMENT, StoredRows } from './stored-rows.js';

type Change = 'Remove' | 'SoftRemove' | 'Recover';
/** Writes the condition for the table's name in the statement that needs it. */
export type ConditionOf = (alias: TableAlias) => Clause;

/** The rows that each change can apply to. */
const CANDIDATES: Record<Change, Visibility> = {
  Remove: WITH_DELETED,
  SoftRemove: LIVE_ROWS,
  Recover: { deleted: 'only' },
};

/** Removes rows, or marks them as removed or not. */
export class Removal {
  private readonly stored: StoredRows;

  constructor(
    private readonly crud: Crud,
    private readonly change: Change,
  ) {
    this.stored = new StoredRows(crud);
  }

  run(conditionOf: ConditionOf): Promise<number> {
    const { crud, change } = this;
    // It is compiled for a write even if the rows are read first, so that listeners do not change what is refused.
    const where = conditionOf(crud.statements.writing);
    if (!crud.events.observes(change)) return this.execute({ ...CANDIDATES[change], where });
    const rows = { ...CANDIDATES[change], where: conditionOf(crud.statements.reading) };
    return crud.atomically(true, () => this.runObserved(rows));
  }

  sample(): Sql {
    return this.statement({ ...CANDIDATES[this.change], where: this.crud.statements.writing.hasSomeKey() });
  }

  /** Changes the rows by key, so that they are exactly those that the listeners were told of. */
  private async runObserved(candidates: Rows): Promise<number> {
    const { stored, change } = this;
    const { table, statements, events } = this.crud;
    const rows = await stored.lock(candidates);
    const keys = rows.map((row) => stored.keyOf(row));
    for (const row of rows) await events.fire('before', change, table.variantOf(row), row, row);
    for (const chunk of chunks(keys, KEYS_PER_STATEMENT)) {
      await this.execute({ ...WITH_DELETED, where: statements.writing.hasKey(chunk) });
    }
    if (events.has(`after${change}`)) {
      const changed = change === 'Remove' ? rows : await stored.withKeys(keys);
      for (const [at, row] of rows.entries())
        await events.fire('after', change, table.variantOf(row), changed[at], row);
    }
    return rows.length;
  }

  private execute(rows: Rows): Promise<number> {
    return this.crud.updates.execute(this.statement(rows), this.crud.plainOptions) as Promise<number>;
  }

  private statement(rows: Rows): Sql {
    const { statements } = this.crud;
    if (this.change === 'Remove') return statements.delete(rows);
    const values: unknown[] = [];
    const mark = statements.filters.softDelete!.assignment(this.change === 'Recover' ? 'live' : 'deleted', values);
    return statements.update({ ...rows, set: { text: [mark, ...statements.touch()].join(', '), values, changes: [] } });
  }
}
