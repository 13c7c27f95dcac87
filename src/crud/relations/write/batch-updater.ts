import { InvalidArgumentError, NotFoundError, OptimisticLockError } from '../../../errors/usage.errors.js';
import { chunks } from '../../clause.js';
import type { Copy, Crud } from '../../crud.js';
import { isSameValue, readValues, type Values } from '../../input/read-values.js';
import type { Field } from '../../model/field.js';
import type { Visibility } from '../../row-filters.js';
import { assignmentsOf, assignmentsOfEach, type RowChange, textOf, unchangedSince } from '../../write/assignments.js';
import type { Cascade } from '../../write/cascade.js';
import { sizeOf } from '../../write/insert-batches.js';
import { StoredRows } from '../../write/stored-rows.js';
import { changesOf } from '../../write/updater.js';
import { keyConditions } from '../key-conditions.js';
import { groupBy } from './graph.js';
import type { Found, RowFinder } from './row-finder.js';

/** The database tests each row against half of these keys, on average, for each column. */
const ROWS_A_CASE = 1000;

/** A stored row, and what it should hold. */
export interface Revision {
  readonly found: Found;
  /** Several of the caller's objects may stand for the row. */
  readonly copies: readonly Copy[];
  /** The foreign key by which the row is in a list. The row is refused if that key has changed since `found`. */
  readonly parentKey: readonly Field[];
  /** Only its foreign key is set, so that listeners are not told, and no version is needed. */
  readonly isLinkOnly: boolean;
}

/** Updates many rows of one table, each with its own values, and leaves alone those that have them already. */
export class BatchUpdater {
  private readonly fields: readonly Field[];

  constructor(
    private readonly crud: Crud,
    private readonly finder: RowFinder,
    private readonly visibility: Visibility,
  ) {
    this.fields = crud.table.fields.filter((field) => crud.table.isContent(field));
  }

  async update(revisions: readonly Revision[], defer: Cascade['defer']): Promise<void> {
    const { table, statements, events } = this.crud;
    const due = revisions.flatMap((revision, at) => {
      const copy = this.changedCopy(revision);
      return copy ? [{ ...revision, copy, at }] : [];
    });
    if (due.length === 0) return;
    const locked = await this.finder.lock(
      statements,
      due.map(({ found }) => found.key),
      this.visibility,
    );
    const isObserved = events.observes('Update');
    const changes: RowChange[] = [];
    for (const { found, copy, parentKey, isLinkOnly } of due) {
      const before = locked.get(found.identity)?.entity;
      if (!before) throw new NotFoundError(`A related ${table.entity.name} was deleted while this call ran. Retry.`);
      const stored = readValues(table, before);
      if (!this.hasParent(stored, found, parentKey)) {
        throw new OptimisticLockError(
          `A related ${table.entity.name} got another parent while this call ran. Read it again, and retry.`,
        );
      }
      if (!isLinkOnly) this.assertVersion(stored, copy);
      const differences = this.differencesFrom(stored);
      if (isObserved && !isLinkOnly)
        await events.before('Update', copy, before, ...changesOf(table, before, copy.entity));
      changes.push({ key: found.key, cells: differences(copy) });
    }
    await this.write(changes);

    const told = events.has('afterUpdate') ? due.filter(({ isLinkOnly }) => !isLinkOnly) : [];
    const after = await new StoredRows(this.crud).withKeys(told.map(({ found }) => found.key));
    for (const [position, { found, copy, at }] of told.entries()) {
      const before = locked.get(found.identity)!.entity;
      defer(at, () => events.after('Update', copy, after[position], before, ...changesOf(table, before, copy.entity)));
    }
  }

  /** Whether a row, as it is now, has the foreign key that it had when it was found. */
  hasParent(now: Values, found: Found, parentKey: readonly Field[]): boolean {
    const then = readValues(this.crud.table, found.entity);
    return parentKey.every(({ index }) => isSameValue(now[index], then[index]));
  }

  /** Rows that change the same columns share a statement. */
  async write(changes: readonly RowChange[]): Promise<void> {
    const { table, statements, dialect, updates, plainOptions } = this.crud;
    // MySQL gives a CASE one type for all its branches, and would round a 64-bit integer beside a number.
    const shapeOf = ({ cells }: RowChange): string => table.fields.map(({ index }) => typeof cells[index]).join();
    for (const group of groupBy(changes, shapeOf).values()) {
      const fields = table.fields.filter(({ index }) => group[0].cells[index] !== undefined);
      if (fields.length === 0) continue;
      const textOfCells = ({ cells }: RowChange): string => textOf(fields.map(({ slot }) => cells[slot]));
      const first = textOfCells(group[0]);
      if (group.every((change) => textOfCells(change) === first)) {
        const set = assignmentsOf(statements, group[0].cells)!;
        const keys = group.map(({ key }) => key);
        for (const where of keyConditions(statements.writing, table.primary, keys, dialect)) {
          await updates.execute(statements.update({ ...this.visibility, set, where }), plainOptions);
        }
        continue;
      }
      const parameters = (fields.length + 1) * (table.primary.length + 1);
      const largest = group.reduce(
        (most, { cells }) => Math.max(most, sizeOf(fields.map(({ slot }) => cells[slot]))),
        1,
      );
      const size = Math.min(ROWS_A_CASE, dialect.maxParameters / parameters, dialect.writes.maxPayload / largest);
      for (const chunk of chunks(group, Math.max(1, Math.floor(size)))) {
        const set = assignmentsOfEach(statements, fields, chunk, dialect);
        const where = statements.writing.hasKey(chunk.map(({ key }) => key));
        await updates.execute(statements.update({ ...this.visibility, set, where }), plainOptions);
      }
    }
  }

  /** The copy that differs from the stored row, if one does. */
  private changedCopy({ found, copies }: Revision): Copy | undefined {
    const differences = this.differencesFrom(readValues(this.crud.table, found.entity));
    const changed = copies.map((copy) => ({ copy, cells: differences(copy) })).filter(({ cells }) => cells.length > 0);
    if (changed.every(({ cells }) => textOf(cells) === textOf(changed[0].cells))) return changed[0]?.copy;
    throw givenTwice(this.crud);
  }

  private differencesFrom(stored: Values): (copy: Copy) => unknown[] {
    const isUnchanged = unchangedSince(stored, this.fields);
    return ({ entity }) => {
      const values = readValues(this.crud.table, entity);
      const cells: unknown[] = [];
      for (const field of this.fields) {
        const value = values[field.index];
        if (value === undefined || field.isComputed || field.isMaintained(value)) continue;
        // A transformer's objects may keep their state out of sight, so only their cells can be compared.
        const isComparable = !field.column.transformer || typeof value !== 'object';
        if (isComparable && field.kind !== 'json' && isSameValue(value, stored[field.index])) continue;
        const cell = field.cellOf(value);
        if (cell !== undefined && !isUnchanged(field, cell)) cells[field.slot] = cell;
      }
      return cells;
    };
  }

  private assertVersion(stored: Values, { entity }: Copy): void {
    const { table } = this.crud;
    const { version } = table;
    if (!version) return;
    const given = readValues(table, entity)[version.index];
    if (given === undefined || given === null) {
      throw new InvalidArgumentError(
        `${version.subject} is missing, and guards the update of a related row. Pass the version that you read.`,
      );
    }
    if (isSameValue(given, stored[version.index])) return;
    throw new OptimisticLockError(
      `A related ${table.entity.name} has changed since the version given. Read it again, and retry.`,
    );
  }
}

export function givenTwice({ table }: Crud): InvalidArgumentError {
  return new InvalidArgumentError(
    `Two related objects have the key of one ${table.entity.name}, and different values. Use one object for that row.`,
  );
}
