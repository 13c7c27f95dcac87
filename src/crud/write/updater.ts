import { InvalidArgumentError, NotFoundError, OptimisticLockError } from '../../errors/usage.errors.js';
import type { Sql } from '../../sql/fragment.js';
import { allOf, type Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import { cellsOf, isSameValue, readValues, requiredCell, type Values } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { Visibility } from '../row-filters.js';
import type { Assignments, Rows } from '../statement-builder.js';
import { assignmentsOf, type IsUnchanged, sampleAssignments, unchangedSince } from './assignments.js';
import type { Cascade } from './cascade.js';
import { HiddenKeys } from './hidden-keys.js';
import { StoredRows } from './stored-rows.js';

/** The row that an update is meant for. */
interface Target {
  /** The condition on its primary key. */
  readonly hasId: Clause;
  /** The row at any version. */
  readonly row: Rows;
  /** The same, at the version that the caller read. */
  readonly guarded: Rows;
}

const ALL_CHANGED: IsUnchanged = () => false;

/** Updates one entity by its key. */
export class Updater {
  private readonly stored: StoredRows;
  private readonly hiddenKeys: HiddenKeys;
  private readonly fields: readonly Field[];

  constructor(private readonly crud: Crud) {
    this.stored = new StoredRows(crud);
    this.hiddenKeys = new HiddenKeys(crud);
    this.fields = crud.table.fields.filter((field) => crud.table.isContent(field));
  }

  async update(source: unknown, visibility: Visibility, cascade?: Cascade): Promise<object> {
    const { crud } = this;
    const { table, events } = crud;
    const [copy] = await crud.copies([source], 'update');
    const keeping = this.hiddenKeys.keep([source], [copy]);
    if (keeping) await keeping;
    cascade?.prepare(copy.entity, 0);
    const values = readValues(table, copy.entity);
    const target = this.targetOf(values, visibility);
    const inexact = this.fields.filter((field) => field.mayBeInexact(values[field.index]));
    const isObserved = events.observes('Update');
    // Where no listener or stored row can change them, a wrong value is refused before any SQL is sent.
    const isFinal = !isObserved && !inexact.some((field) => field.mayBeZeroDate(values[field.index]));
    const cells = isFinal ? this.cellsOf(values) : undefined;
    if (cells && inexact.length === 0) return await this.write(target, cells, ALL_CHANGED, false);

    return await crud.atomically(true, async () => {
      const [before] = await this.stored.lock(target.guarded);
      if (!before) throw await this.explainMiss(target);
      const stored = readValues(table, before);
      const isUnchanged = unchangedSince(stored, inexact);
      if (!isObserved) return await this.write(target, cells ?? this.cellsOf(values, stored), isUnchanged, true);
      // The row knows which class it is, and so whose listeners run. The argument may not.
      const variant = table.variantOf(before);
      const [own] = variant === copy.variant ? [copy] : await crud.copies([source], 'update', variant);
      const { entity } = own;
      if (own !== copy) {
        await this.hiddenKeys.keep([source], [own]);
        cascade?.prepare(entity, 0);
      }
      await events.before('Update', own, before, ...changesOf(table, before, entity));
      const changed = this.cellsOf(readValues(table, entity), stored);
      const after = await this.write(target, changed, isUnchanged, true);
      const announce = (row: object): Promise<void> =>
        events.after('Update', own, row, before, ...changesOf(table, before, entity));
      if (cascade) cascade.defer(0, announce);
      else await announce(after);
      return after;
    });
  }

  samples(): Sql[] {
    const { statements } = this.crud;
    const set = sampleAssignments(statements, this.fields);
    const where = statements.writing.hasSomeKey();
    return [
      set
        ? statements.update({ set, where, returning: this.stored.returning('update')?.list })
        : statements.select({ where }),
    ];
  }

  private targetOf(values: Values, visibility: Visibility): Target {
    const { table, statements } = this.crud;
    const { version, discriminator } = table;
    const key = table.primary.map((field) => requiredCell(field, values[field.index]));
    // A row cannot change its kind, so that an entity of another kind is not that row.
    const kind = discriminator && values[discriminator.index];
    const hasId = statements.writing.hasId(key);
    const cells = [...hasId.values];
    const conditions = [hasId.text];
    if (discriminator && kind !== undefined) {
      conditions.push(discriminator.compare(discriminator.name, '=', requiredCell(discriminator, kind), cells));
    }
    const row = { ...visibility, where: { text: allOf(conditions), values: [...cells] } };
    if (!version) return { hasId, row, guarded: row };

    const read = values[version.index];
    if (read === undefined || read === null) {
      throw new InvalidArgumentError(
        `${version.subject} is missing, and guards the update. Pass the version that you read, or use updateWhere.`,
      );
    }
    conditions.push(version.compare(version.name, '=', requiredCell(version, read), cells));
    return { hasId, row, guarded: { ...visibility, where: { text: allOf(conditions), values: cells } } };
  }

  /** The cells to write. It leaves out a timestamp that the table maintains, and a zero date that the row has. */
  private cellsOf(values: Values, stored?: Values): unknown[] {
    const isZeroDate = (field: Field, value: unknown): boolean => value !== null && field.mayBeZeroDate(value);
    const isKept = (field: Field): boolean => {
      const [given, held] = [values[field.index], stored?.[field.index]];
      // Two zero dates can differ only as text.
      const isSameZero = typeof given !== 'string' && field.mayBeZeroDate(given) && isZeroDate(field, held);
      return isSameZero || field.isMaintained(given);
    };
    return cellsOf(
      values,
      this.fields.filter((field) => !isKept(field)),
    );
  }

  private async write(target: Target, cells: unknown[], isUnchanged: IsUnchanged, wasAtomic: boolean): Promise<object> {
    const { crud } = this;
    const needsTransaction = !wasAtomic && this.stored.needsTransaction(this.stored.returning('update'));
    const attempt = (checked: readonly Field[]): Promise<object | undefined> => {
      const generated = this.generatedIn(cells);
      const settable = cells.map((cell, at) => (generated.some(({ slot }) => slot === at) ? undefined : cell));
      const set = assignmentsOf(crud.statements, settable, isUnchanged);
      return this.run(target, holding(target.guarded, checked, cells), set, wasAtomic || needsTransaction);
    };
    const identities = (): Field[] => this.generatedIn(cells).filter((field) => !field.isComputed);
    const attempts = async (): Promise<object | undefined> => {
      // A generated column cannot be set, so the first attempt checks that the row holds the given value already.
      const generated = this.generatedIn(cells);
      const written = await attempt(generated);
      if (written || generated.length === 0) return written;
      // Another value is dropped if the column is computed. It may have stopped being so since the catalog was read.
      await crud.readCatalog();
      return await attempt(identities());
    };
    // The call's turn ends with its first write, so later calls could come before a second attempt.
    const mayBeOvertaken = !wasAtomic && !needsTransaction && this.generatedIn(cells).length > 0;
    const entity = await (mayBeOvertaken ? crud.inOrder(attempts) : crud.atomically(needsTransaction, attempts));
    if (entity) return entity;
    const [identity] = identities();
    if (identity && (await this.exists(target.guarded))) {
      throw new InvalidArgumentError(`${identity.subject} is GENERATED ALWAYS, and cannot be changed. Leave it out.`);
    }
    throw await this.explainMiss(target);
  }

  /** The fields that have a cell, although the table generates them. */
  private generatedIn(cells: readonly unknown[]): Field[] {
    return this.crud.table.catalog.generated.filter(({ slot }) => cells[slot] !== undefined);
  }

  /** Gives the stored entity, or `undefined` if no row matched. */
  private async run(
    target: Target,
    rows: Rows,
    set: Assignments | undefined,
    isAtomic: boolean,
  ): Promise<object | undefined> {
    const { crud, stored } = this;
    const { statements, queries, options } = crud;
    const read = async (): Promise<object | undefined> =>
      (await queries.rows<object>(statements.select(rows), options))[0];
    if (!set) return await read();
    const returning = stored.returning('update');
    if (!returning) {
      return (await stored.update({ ...rows, set })) ? (await stored.each([target.hasId], true))[0] : undefined;
    }
    const update = statements.update({ ...rows, set, returning: returning.list });
    const [entity] = await stored.written(update, returning, isAtomic);
    // A trigger may skip the row, as PostgreSQL's suppress_redundant_updates_trigger does.
    return entity ?? (crud.table.catalog.hasTrigger('before', 'update') ? await read() : undefined);
  }

  private async exists(rows: Rows): Promise<boolean> {
    return (await this.crud.queries.value(this.crud.statements.exists(rows), this.crud.plainOptions)) !== null;
  }

  private async explainMiss({ row, guarded }: Target): Promise<Error> {
    const { name } = this.crud.table.entity;
    return guarded !== row && (await this.exists(row))
      ? new OptimisticLockError(`The ${name} has changed since the version given. Read it again, and retry.`)
      : noRowToUpdate(this.crud.table);
  }
}

export function noRowToUpdate({ entity }: EntityTable): NotFoundError {
  return new NotFoundError(`There is no ${entity.name} with that key to update.`);
}

/** The `updatedColumns` and `updatedRelations` of an event. */
export function changesOf(
  table: EntityTable,
  before: object,
  entity: object,
): [columns: unknown[], relations: unknown[]] {
  const [stored, given] = [before, entity].map((each) => readValues(table, each));
  const columns = table.fields
    .filter((field) => table.isContent(field))
    .filter(({ index }) => given[index] !== undefined && !isSameValue(given[index], stored[index]))
    .map(({ column }) => column);
  const relations = new Set(columns.flatMap(({ relationMetadata }) => relationMetadata ?? []));
  return [columns.filter(({ isVirtual }) => !isVirtual), [...relations]];
}

/** Those of `rows` in which each of `fields` reads as its cell. */
function holding(rows: Rows, fields: readonly Field[], cells: readonly unknown[]): Rows {
  if (fields.length === 0) return rows;
  const values = [...rows.where!.values];
  const checks = fields.map((field) => field.matches(field.name, cells[field.slot], values));
  return { ...rows, where: { text: allOf([rows.where!.text, ...checks]), values } };
}
