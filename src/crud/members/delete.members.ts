import { DefinitionError } from '../../errors/usage.errors.js';
import type { Sql } from '../../sql/fragment.js';
import type { Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import { checkOptions } from '../input/check-options.js';
import { readKey } from '../input/read-key.js';
import type { Field } from '../model/field.js';
import { writeCondition } from '../where/where-compiler.js';
import { chunks } from '../write/chunks.js';
import { KEYS_PER_STATEMENT, StoredRows } from '../write/stored-rows.js';
import { crudMember, type CrudStatement } from './crud-member.js';

export const deleteById = crudMember((crud) => deletion(crud, (id) => crud.table.hasKey([readKey(crud.table, id)])));

export const deleteWhere = crudMember((crud) =>
  deletion(crud, (where) => writeCondition(crud.table, crud.dialect, where)),
);

export const restoreById = crudMember((crud) => {
  const { table } = crud;
  const recovery = table.deleteDate && recoveryOf(crud, table.deleteDate);
  return {
    run(id): Promise<number> {
      if (recovery) return recovery.run(table.hasKey([readKey(table, id)]));
      throw new DefinitionError(`${table.entity.name} has no @DeleteDateColumn, so that its deletes cannot be undone.`);
    },
    samples: () => (recovery ? [recovery.sample()] : []),
  };
});

function deletion(crud: Crud, conditionOf: (argument: unknown) => Clause): CrudStatement {
  const { table } = crud;
  const hard = new Removal(crud, 'Remove', `delete from ${table.name}`, (condition) => table.where(condition, true));
  const soft =
    table.deleteDate &&
    new Removal(crud, 'SoftRemove', setting(crud, table.setToNow(table.deleteDate)), (condition) =>
      table.where(condition, false),
    );
  return {
    run: (argument, options) =>
      (checkOptions(options, ['hard']).hard ? hard : (soft ?? hard)).run(conditionOf(argument)),
    samples: () => [(soft ?? hard).sample()],
  };
}

function recoveryOf(crud: Crud, { name }: Field): Removal {
  return new Removal(crud, 'Recover', setting(crud, `${name} = null`), ({ text, values }) =>
    crud.table.where({ text: `${text} and ${name} is not null`, values }, true),
  );
}

function setting({ table }: Crud, assignment: string): string {
  return `update ${table.name} set ${[assignment, ...table.touch()].join(', ')}`;
}

/** Removes rows, or marks them as removed or not. */
class Removal {
  private readonly stored: StoredRows;

  constructor(
    private readonly crud: Crud,
    private readonly change: 'Remove' | 'SoftRemove' | 'Recover',
    private readonly head: string,
    private readonly whereOf: (condition: Clause) => Clause,
  ) {
    this.stored = new StoredRows(crud);
  }

  run(condition: Clause): Promise<number> {
    const where = this.whereOf(condition);
    if (!this.crud.events.observes(this.change)) return this.execute(where);
    return this.crud.atomically(true, () => this.runObserved(where));
  }

  sample(): Sql {
    return this.crud.fragment(this.head, this.whereOf(this.crud.table.hasSomeKey()));
  }

  /** It goes by key, so that the rows which change are just those that the listeners were told of. */
  private async runObserved(where: Clause): Promise<number> {
    const { stored, change } = this;
    const { table, events } = this.crud;
    const rows = await stored.lock(where);
    const keys = rows.map((row) => stored.keyOf(row));
    for (const row of rows) await events.fire('before', change, table.variantOf(row), row, row);
    for (const chunk of chunks(keys, KEYS_PER_STATEMENT)) await this.execute(table.where(table.hasKey(chunk), true));
    if (events.has(`after${change}`)) {
      const changed = change === 'Remove' ? rows : await stored.withKeys(keys);
      for (const [at, row] of rows.entries())
        await events.fire('after', change, table.variantOf(row), changed[at], row);
    }
    return rows.length;
  }

  private execute(where: Clause): Promise<number> {
    return this.crud.updates.execute(this.crud.fragment(this.head, where), this.crud.plainOptions) as Promise<number>;
  }
}
