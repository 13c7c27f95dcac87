import { InvalidArgumentError, NotFoundError, OptimisticLockError } from '../../errors/usage.errors.js';
import type { Sql } from '../../sql/fragment.js';
import { allOf, type Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import { cellsOf, isSameValue, readValues, requiredCell, type Values } from '../input/read-values.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { Visibility } from '../row-filters.js';
import type { Rows } from '../statement-builder.js';
import { assignmentsOf, sampleAssignments, unchangedSince } from './assignments.js';
import { StoredRows } from './stored-rows.js';

/** The row that an update is meant for. */
interface Target {
  readonly key: Key;
  /** The row at any version. */
  readonly row: Rows;
  /** The same, at the version that the caller read. */
  readonly guarded: Rows;
}

/** Updates one entity by its key. */
export class Updater {
  private readonly stored: StoredRows;
  private readonly fields: readonly Field[];

  constructor(private readonly crud: Crud) {
    this.stored = new StoredRows(crud);
    this.fields = crud.table.fields.filter((field) => crud.table.isContent(field));
  }

  async update(source: unknown, visibility: Visibility): Promise<object> {
    const { crud } = this;
    const { table, statements, events } = crud;
    const [copy] = await crud.copies([source], 'update');
    const values = readValues(table, copy.entity);
    const target = this.targetOf(values, visibility);
    const inexact = this.fields.filter((field) => field.mayBeInexact(values[field.index]));
    // Where no listener can change them, the cells are final, and a wrong value is refused before any SQL is sent.
    const cells = events.observes('Update') ? undefined : cellsOf(values, this.fields);
    if (cells && inexact.length === 0) return await this.write(target, assignmentsOf(statements, cells), false);

    return await crud.atomically(true, async () => {
      const [before] = await this.stored.lock(target.guarded);
      if (!before) throw await this.explainMiss(target);
      const isUnchanged = unchangedSince(readValues(table, before), inexact);
      if (cells) return await this.write(target, assignmentsOf(statements, cells, isUnchanged), true);
      // The row knows which class it is, and so whose listeners run. The argument may not.
      const variant = table.variantOf(before);
      const [own] = variant === copy.variant ? [copy] : await crud.copies([source], 'update', variant);
      const { entity } = own;
      await events.before('Update', own, before, ...this.changes(before, entity));
      const changed = cellsOf(readValues(table, entity), this.fields);
      const after = await this.write(target, assignmentsOf(statements, changed, isUnchanged), true);
      await events.after('Update', own, after, before, ...this.changes(before, entity));
      return after;
    });
  }

  samples(): Sql[] {
    const { statements } = this.crud;
    const set = sampleAssignments(statements, this.fields);
    const where = statements.writing.hasSomeKey();
    return [set ? statements.update({ set, where, returning: this.stored.returning }) : statements.select({ where })];
  }

  private targetOf(values: Values, visibility: Visibility): Target {
    const { table, statements } = this.crud;
    const { version, discriminator } = table;
    const key = table.primary.map((field) => requiredCell(field, values[field.index]));
    // A row cannot change its kind, so that an entity of another kind is not that row.
    const kind = discriminator && values[discriminator.index];
    const hasKey =
      discriminator && kind !== undefined
        ? statements.writing.hasKey([[...key, requiredCell(discriminator, kind)]], [...table.primary, discriminator])
        : statements.writing.hasKey([key]);
    const row = { ...visibility, where: hasKey };
    if (!version) return { key, row, guarded: row };

    const read = values[version.index];
    if (read === undefined || read === null) {
      throw new InvalidArgumentError(
        `${version.subject} is missing, and guards the update. Pass the version that you read, or use updateWhere.`,
      );
    }
    const cells = [...hasKey.values];
    const text = allOf([hasKey.text, version.compare(version.name, '=', requiredCell(version, read), cells)]);
    return { key, row, guarded: { ...visibility, where: { text, values: cells } } };
  }

  private async write(target: Target, update: Clause | undefined, isAtomic: boolean): Promise<object> {
    const { crud, stored } = this;
    const [entity] = update
      ? await crud.atomically(!isAtomic && (stored.returning === undefined || stored.rereads), () =>
          this.run(update, target),
        )
      : await crud.queries.rows<object>(crud.statements.select(target.guarded), crud.options);
    if (!entity) throw await this.explainMiss(target);
    return entity;
  }

  private async run(set: Clause, { key, guarded }: Target): Promise<object[]> {
    const { crud, stored } = this;
    const update = crud.statements.update({ ...guarded, set, returning: stored.returning });
    if (stored.returning) return await stored.written(update);
    const matched = await crud.updates.execute(update, crud.plainOptions);
    return matched === 0 ? [] : await stored.withKeys([key], crud.table.primary, true);
  }

  private async explainMiss({ row, guarded }: Target): Promise<Error> {
    const { crud } = this;
    const { name } = crud.table.entity;
    const exists = (): Promise<unknown> => crud.queries.value(crud.statements.exists(row), crud.plainOptions);
    return guarded !== row && (await exists()) !== null
      ? new OptimisticLockError(`The ${name} has changed since the version given. Read it again, and retry.`)
      : new NotFoundError(`There is no ${name} with that key to update.`);
  }

  /** The `updatedColumns` and `updatedRelations` of an event. */
  private changes(before: object, entity: object): [columns: unknown[], relations: unknown[]] {
    const [stored, given] = [before, entity].map((each) => readValues(this.crud.table, each));
    const columns = this.fields
      .filter(({ index }) => given[index] !== undefined && !isSameValue(given[index], stored[index]))
      .map(({ column }) => column);
    const relations = new Set(columns.flatMap(({ relationMetadata }) => relationMetadata ?? []));
    return [columns.filter(({ isVirtual }) => !isVirtual), [...relations]];
  }
}
