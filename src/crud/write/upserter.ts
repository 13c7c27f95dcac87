import { UniqueViolationError } from '../../errors/database.errors.js';
import { InvalidArgumentError, OptimisticLockError } from '../../errors/usage.errors.js';
import { storedTextOf } from '../../mapping/exact-dates.js';
import { allOf, anyOf, chunks } from '../clause.js';
import type { Crud } from '../crud.js';
import { readValues, type Values } from '../input/read-values.js';
import type { Field } from '../model/field.js';
import { fromCatalog } from '../model/table-catalog.js';
import { WITH_DELETED } from '../row-filters.js';
import type { Update } from '../statement-builder.js';
import { refusalOfUpsert } from '../tenancy/upsert-refusal.js';
import { assignmentOf, textOf, unchangedSince } from './assignments.js';
import { ConflictTarget } from './conflict-target.js';
import type { Inserter } from './inserter.js';
import { insertableFields, isZero, keyIn, type NewRow, type OnConflict } from './new-row.js';
import { KEYS_PER_STATEMENT, type Match, StoredRows } from './stored-rows.js';

/** One entity of an upsert. */
export interface Proposal {
  /** What an INSERT would store, by `slot`. */
  readonly cells: unknown[];
  /** The values that are meant for the row whether it exists or not. */
  readonly given: Values;
}

/**
 * Runs one call of `upsert`. Most calls are INSERTs with a conflict clause and nothing else. The stored rows are read
 * first only where writing an entity's values back could alter what its read had lost.
 */
export class Upserter {
  private readonly target: ConflictTarget;
  private readonly updatable: readonly Field[];
  private readonly clauses = new Map<string, OnConflict>();
  private readonly seenKeys = new Map<string, number>();
  private readonly versioned = new Set<OnConflict | undefined>();

  constructor(
    private readonly crud: Crud,
    private readonly inserter: Inserter,
    conflictKeys: unknown,
  ) {
    const { table } = crud;
    const { keys } = (this.target = new ConflictTarget(crud, conflictKeys));
    this.updatable = insertableFields(crud).filter(
      (field) => table.isContent(field) && !keys.some(({ slot }) => slot === field.slot),
    );
  }

  store(proposals: readonly Proposal[]): Promise<object[]> {
    const doubtful = proposals.filter((proposal, at) => this.prepareKey(proposal, at) && this.isDoubtful(proposal));
    const givesGenerated = proposals.some((proposal) => this.generatedIn(proposal).length > 0);
    if (doubtful.length === 0 && !givesGenerated) return this.inserter.store(proposals.map((each) => this.rowOf(each)));
    return this.crud.inOrder(async () => {
      const matches = await this.readStored(doubtful);
      const kept = new Map(doubtful.map((proposal, at) => [proposal, this.keepUnchanged(proposal, matches[at])]));
      // The other values for generated columns are dropped, which must not happen on the word of an old catalog.
      if (proposals.some((proposal) => this.generatedIn(proposal).length > 0)) await this.crud.readCatalog();
      for (const proposal of proposals)
        for (const { slot } of this.generatedIn(proposal)) proposal.cells[slot] = undefined;
      return await this.inserter.store(proposals.map((each) => this.rowOf(each, kept.get(each))));
    });
  }

  onConflict(assigned: readonly Field[], checksVersion: boolean, kept: readonly Field[] = []): OnConflict {
    const { target, crud } = this;
    const guards = checksVersion ? [crud.table.version!] : [];
    const clause = crud.statements.onConflict({ ...target.clause, assigned, kept, guards });
    return { target, clause, guarded: clause.isGuarded };
  }

  /** The error for a statement that met a row which it must not update. */
  async explain(rows: readonly NewRow[]): Promise<Error> {
    const { entity, discriminator } = this.crud.table;
    if (this.versioned.has(rows[0].conflict) && (await this.hasOtherVersion(rows))) {
      return new OptimisticLockError(`A ${entity.name} has changed since the version given. Read it again, and retry.`);
    }
    const refusal = await refusalOfUpsert(this.crud, this.target, rows);
    if (refusal) return refusal;
    const other = discriminator ? `, or its ${discriminator.path} is another` : '';
    return new UniqueViolationError(
      `An entity collides with a row of ${entity.tableName} that is not its own: it does so on a unique key other ` +
        `than ${this.target.paths}${other}. Nothing was written.`,
      { table: entity.tableName },
    );
  }

  /** Completes and checks the cells of the conflict key. Gives false if the database is to generate one of them. */
  private prepareKey({ cells, given }: Proposal, position: number): boolean {
    const { keys, paths } = this.target;
    for (const field of keys) {
      const value = given[field.index];
      // An insert would leave these out, but they are needed to find the row.
      const isLeftOut = field.isComputed || (field.isNumbered && isZero(value));
      if (isLeftOut && value !== undefined) cells[field.slot] = field.cellOf(value);
    }
    const missing = this.missingKeyIn(cells);
    if (missing && (missing.column.isGenerated || missing.isNumbered)) return false;
    if (missing) {
      const message = `Entity ${position + 1} has no ${missing.path}, which is needed to find its row.`;
      throw fromCatalog(new InvalidArgumentError(message));
    }
    // Several new entities may have 0, and only a stored row tells that it is a key.
    if (!this.zeroKeyOf(cells)) this.assertDistinct(cells, position, paths);
    return true;
  }

  /** Refuses two entities with one key, since databases disagree on whether the second fails or wins. */
  private assertDistinct(cells: readonly unknown[], position: number, paths: string): void {
    const key = keyIn({ cells }, this.target.keys);
    const text = textOf(key.map((cell) => (typeof cell === 'object' ? cell : String(cell as string))));
    const earlier = this.seenKeys.get(text);
    if (earlier !== undefined) {
      throw new InvalidArgumentError(`Entities ${earlier + 1} and ${position + 1} have the same ${paths}. Keep one.`);
    }
    this.seenKeys.set(text, position);
  }

  private missingKeyIn(cells: readonly unknown[]): Field | undefined {
    const { keys, nullsMatch } = this.target;
    return keys.find(({ slot }) => cells[slot] === undefined || (cells[slot] === null && !nullsMatch));
  }

  private zeroKeyOf(cells: readonly unknown[]): Field | undefined {
    return this.target.keys.find((field) => field.isNumbered && isZero(cells[field.slot]));
  }

  private generatedIn({ cells }: Proposal): readonly Field[] {
    const { generated } = this.crud.table.catalog;
    if (generated.length === 0) return generated;
    return generated.filter((field) => cells[field.slot] !== undefined && !this.target.keys.includes(field));
  }

  /** Whether the stored row must be read to write the entity right. */
  private isDoubtful(proposal: Proposal): boolean {
    const { cells, given } = proposal;
    return (
      this.crud.table.catalog.altersNewRows ||
      this.crud.table.catalog.needsLookUp ||
      this.updatable.some((field) => field.mayBeInexact(given[field.index])) ||
      this.target.keys.some((field) => field.mayMatchOthers(cells[field.slot]) || isZeroDate(field, cells)) ||
      this.zeroKeyOf(cells) !== undefined ||
      this.generatedIn(proposal).length > 0
    );
  }

  private async readStored(proposals: readonly Proposal[]): Promise<(Match | undefined)[]> {
    const { target, crud } = this;
    const stored = new StoredRows(crud);
    const exact = [...target.keys, ...this.updatable].filter((field) => field.mayEverBeInexact);
    const lookUp = (some: readonly Proposal[], how: 'alike' | 'equal'): Promise<Match[][]> =>
      stored.matching(
        some.map(({ cells }) => target.condition(cells, how)),
        exact,
      );
    const found = await lookUp(proposals, 'alike');
    for (const [at, matches] of found.entries()) {
      if (matches.length < 2) continue;
      [found[at]] = await lookUp([proposals[at]], 'equal');
      if (found[at].length > 0) continue;
      throw new InvalidArgumentError(
        `Several rows have a ${target.paths} that reads as the one given. Pass the entity as it was read, or the ` +
          'value as a string with all its digits.',
      );
    }
    if (crud.table.catalog.needsLookUp && found.some((matches) => matches.length > 1)) {
      throw new InvalidArgumentError(`Several rows have the ${target.paths} of one entity. Upsert by a unique key.`);
    }
    return found.map((matches) => (matches.length === 1 ? matches[0] : undefined));
  }

  /**
   * Puts the stored row's own cells in place of those that only read the same. That needs no lock, since the row gets
   * the values that the entity stands for in any case. Gives the fields that must not be assigned at all.
   */
  private keepUnchanged(proposal: Proposal, match: Match | undefined): Kept | undefined {
    const { cells, given } = proposal;
    const { keys } = this.target;
    const zeroKey = this.zeroKeyOf(cells);
    if (!match) {
      if (zeroKey) cells[zeroKey.slot] = undefined;
      return undefined;
    }
    const readsBack = this.crud.dialect.writes.lastInsert !== undefined;
    // MySQL's INSERT numbers a key of 0 and refuses a zero date, before it looks for a conflict.
    let needsUpdate = (readsBack && zeroKey !== undefined) || keys.some((field) => isZeroDate(field, cells));
    needsUpdate ||= this.crud.table.catalog.needsLookUp;
    for (const field of keys) {
      if (field.mayMatchOthers(cells[field.slot])) cells[field.slot] = match.cells.get(field) ?? cells[field.slot];
    }
    const generated = this.generatedIn(proposal);
    // The conflict clause gets the new row as such a trigger leaves it, so only what has changed may be assigned.
    const { altersNewRows } = this.crud.table.catalog;
    const inexact = this.updatable.filter((field) =>
      altersNewRows ? given[field.index] !== undefined : field.mayBeInexact(given[field.index]),
    );
    const isUnchanged = unchangedSince(readValues(this.crud.table, match.entity), [...inexact, ...generated]);
    const omitted: Field[] = [];
    for (const field of new Set([...inexact, ...generated])) {
      if (!isUnchanged(field, cells[field.slot])) continue;
      const stored = match.cells.get(field);
      const isUnbindable =
        isZeroDate(field, cells) || (stored === null && cells[field.slot] !== null && field.syntax.exact);
      // A timestamp that is written back as it was read may have gained ON UPDATE since the catalog was read.
      const isAsRead =
        this.crud.dialect.writes.autoUpdates && storedTextOf(given[field.index], field.column) !== undefined;
      if (generated.includes(field)) cells[field.slot] = undefined;
      else if (isUnbindable || isAsRead || altersNewRows || field.stored?.isAutoUpdated) omitted.push(field);
      else if (stored !== undefined) cells[field.slot] = stored;
      if (isUnbindable) needsUpdate = true;
    }
    return { omitted, needsUpdate };
  }

  private rowOf({ cells, given }: Proposal, kept?: Kept): NewRow {
    if (this.missingKeyIn(cells) || (!kept && this.crud.table.catalog.refusesOnConflict)) return { cells };
    const { version } = this.crud.table;
    const checksVersion = version !== undefined && given[version.index] !== undefined && given[version.index] !== null;
    const omitted = kept?.omitted ?? [];
    const assigned = this.updatable.filter(
      (field) =>
        given[field.index] !== undefined &&
        cells[field.slot] !== undefined &&
        !omitted.includes(field) &&
        !field.isMaintained(given[field.index]),
    );
    const signature = `${slotsOf(assigned)} ${slotsOf(omitted)} ${checksVersion}`;
    let conflict = this.clauses.get(signature);
    if (!conflict) this.clauses.set(signature, (conflict = this.onConflict(assigned, checksVersion, omitted)));
    if (checksVersion) this.versioned.add(conflict);
    if (!kept?.needsUpdate) return { cells, conflict };
    return { cells, conflict, update: this.updateOf(cells, assigned, omitted, checksVersion) };
  }

  /** The UPDATE that does what the conflict clause would. */
  private updateOf(
    cells: readonly unknown[],
    assigned: readonly Field[],
    omitted: readonly Field[],
    checksVersion: boolean,
  ): Update {
    const { table, statements } = this.crud;
    const { softDelete, all } = statements.filters;
    const guards = [...(checksVersion ? [table.version!] : []), ...all.flatMap(({ guard }) => guard ?? [])];
    const found = this.target.condition(cells, 'equal');
    const compared = [...found.values];
    const agreements = guards.map((field) => field.compare(field.name, '=', cells[field.slot], compared));
    const values: unknown[] = [];
    const assignments = [
      ...assigned.map((field) => assignmentOf(field, cells[field.slot], values, true)),
      ...statements.touch(),
      ...(softDelete?.revival([...assigned, ...omitted], values) ?? []),
    ];
    const { name } = this.target.clause.anchor;
    return {
      ...WITH_DELETED,
      set: { text: assignments.join(', ') || `${name} = ${name}`, values, changes: [{ cells }] },
      where: { text: allOf([found.text, ...agreements]), values: compared },
    };
  }

  private async hasOtherVersion(rows: readonly NewRow[]): Promise<boolean> {
    const { crud, target } = this;
    const version = crud.table.version!;
    for (const chunk of chunks(rows, KEYS_PER_STATEMENT)) {
      const values: unknown[] = [];
      const isStale = ({ cells }: NewRow): string => {
        const found = target.condition(cells, 'equal');
        values.push(...found.values);
        return allOf([found.text, version.compare(version.name, '<>', cells[version.slot], values)]);
      };
      const where = { text: anyOf(chunk.map(isStale)), values };
      const select = crud.statements.exists({ ...WITH_DELETED, where, lock: 'update' });
      if ((await crud.queries.value(select, crud.plainOptions)) !== null) return true;
    }
    return false;
  }
}

interface Kept {
  readonly omitted: readonly Field[];
  /** An INSERT cannot carry the row's values, or would not meet the row. */
  readonly needsUpdate: boolean;
}

function slotsOf(fields: readonly Field[]): string {
  return fields.map(({ slot }) => slot).join();
}

/** The cell of a zero date is its digits. */
function isZeroDate({ kind, slot }: Field, cells: readonly unknown[]): boolean {
  return (kind === 'instant' || kind === 'date') && typeof cells[slot] === 'bigint';
}
