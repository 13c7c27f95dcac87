import type { Copy, Crud } from '../../crud.js';
import { isSameValue, readValues } from '../../input/read-values.js';
import type { Visibility } from '../../row-filters.js';
import type { Cascade } from '../../write/cascade.js';
import { HiddenKeys } from '../../write/hidden-keys.js';
import { Inserts } from '../../write/inserts.js';
import { joinOf } from '../relation-join.js';
import { assignerOf } from '../relation-step.js';
import { BatchUpdater, givenTwice } from './batch-updater.js';
import type { GraphWalker } from './graph-walker.js';
import { type GivenList, groupBy, type Row } from './graph.js';
import { insertOrder } from './insert-order.js';
import { deleteLinks, insertLinks } from './junction-rows.js';
import type { ListChanges } from './list-changes.js';
import { removeOrphans } from './orphans.js';
import { readBack } from './read-back.js';
import type { RowFinder } from './row-finder.js';

/** Updates or upserts the call's entities at these positions, and gives what they have become. */
export type RootWrite = (positions: readonly number[], cascade: Cascade) => Promise<object[]>;

/** Sends the statements of one write, in an order that foreign keys and unique keys allow. */
export class GraphWriter {
  private readonly copies = new Map<object, Copy>();
  private readonly lists: ReadonlyMap<Row | undefined, readonly GivenList[]>;
  private readonly announcements: (() => Promise<void>)[] = [];

  constructor(
    private readonly crud: Crud,
    private readonly finder: RowFinder,
    private readonly graph: GraphWalker,
    private readonly visibility: Visibility,
  ) {
    this.lists = groupBy(graph.lists, ({ holder }) => holder.row);
  }

  /** Without `writeRoots`, the roots are inserted as any other new row is. */
  async write(roots: readonly Row[], changes: ListChanges, writeRoots: RootWrite | undefined): Promise<object[]> {
    const { crud, graph } = this;
    const isReady = (row: Row): boolean => [...row.parents.values()].every((parent) => parent.row.found);
    // Stored roots go first where they can: they hold the version check, and may refer to a child that is about to go.
    const early = roots.every((row) => row.found && isReady(row)) ? roots : [];
    const isStep = (row: Row): boolean => (row.isRoot ? early.length === 0 : !row.found && row.sources.length > 0);
    const steps = insertOrder(graph.rows.filter(isStep), writeRoots !== undefined);
    const revised = graph.rows.filter((row) => row.found && !row.isRoot && (row.sources.length > 0 || row.isAdopted));
    await this.copy(
      steps.flat().filter((row) => !row.isRoot || !writeRoots),
      revised,
    );

    const positions = new Map(roots.map((row, at) => [row, at]));
    const store = async (rows: readonly Row[]): Promise<void> => {
      const cascade = this.cascadeOf(rows);
      const entities =
        writeRoots && rows[0].isRoot
          ? await writeRoots(
              rows.map((row) => positions.get(row)!),
              cascade,
            )
          : await this.insert(rows, cascade);
      rows.forEach((row, at) => (row.entity = entities[at]));
    };
    if (early.length > 0) await store(early);
    // Rows leave before others come, which may take their place in a unique key.
    await deleteLinks(crud, changes.unlinks);
    for (const [join, orphans] of groupBy(changes.orphans, (orphan) => orphan.join)) {
      const children = orphans.map(({ member }) => member);
      await this.withTable(join.target, (own) => removeOrphans(own, this.finder, join, children, this.visibility));
    }
    await this.update(revised.filter(isReady));
    for (const step of steps) await store(step);
    await this.update(revised.filter((row) => !isReady(row)));
    await insertLinks(crud, changes.links);

    const written = roots.map(({ entity }) => entity!);
    const stored = await readBack(crud, written, graph.written, this.visibility);
    roots.forEach((row, at) => (row.entity = stored[at]));
    for (const announce of this.announcements) await announce();
    return stored;
  }

  /** Copies every object before any is written, so that a wrong one is refused first, and a parent's listeners get the copies. */
  private async copy(added: readonly Row[], revised: readonly Row[]): Promise<void> {
    for (const [rows, purpose] of [
      [added, 'insert'],
      [revised, 'update'],
    ] as const) {
      for (const [statements, ofTable] of groupBy(rows, (row) => row.statements)) {
        // A stored row knows its class, and so whose listeners run. The caller's object may not.
        for (const [variant, group] of groupBy(
          ofTable,
          ({ found }) => found && statements.table.variantOf(found.entity),
        )) {
          const sources = group.flatMap((row) => row.sources);
          const crud = this.crud.of(statements);
          const copies = await crud.copies(sources, purpose, variant);
          if (purpose === 'update') await new HiddenKeys(crud).keep(sources, copies);
          sources.forEach((source, at) => this.copies.set(source, copies[at]));
        }
      }
    }
  }

  private insert(rows: readonly Row[], cascade: Cascade): Promise<object[]> {
    return this.withTable(rows[0].statements, (crud) => {
      const copies = rows.map(({ sources }, at) => {
        const all = sources.map((source) => this.copies.get(source)!);
        for (const { entity } of all) cascade.prepare(entity, at);
        return all.length === 1 ? all[0] : fullestOf(crud, all);
      });
      return new Inserts(crud).insertCopies(copies, cascade);
    });
  }

  private async update(all: readonly Row[]): Promise<void> {
    for (const [statements, rows] of groupBy(all, (row) => row.statements)) {
      await this.withTable(statements, async (crud) => {
        const { table } = statements;
        const blanks = await crud.copies(
          rows.filter(({ sources }) => sources.length === 0).map(() => ({})),
          'changes',
        );
        const cascade = this.cascadeOf(rows);
        const revisions = rows.map(({ found, sources, parents }, at) => {
          const copies = sources.length > 0 ? sources.map((source) => this.copies.get(source)!) : [blanks.pop()!];
          for (const { entity } of copies) cascade.prepare(entity, at);
          const parentKey = [...parents.values()].flatMap(
            ({ relation }) => joinOf(table, relation, crud.database).sourceFields,
          );
          return { found: found!, copies, parentKey, isLinkOnly: sources.length === 0 };
        });
        await new BatchUpdater(crud, this.finder, this.visibility).update(revisions, cascade.defer);
      });
    }
  }

  private withTable<Result>(statements: Row['statements'], work: (crud: Crud) => Promise<Result>): Promise<Result> {
    const crud = this.crud.of(statements);
    return crud.withCatalog(() => work(crud));
  }

  private cascadeOf(rows: readonly Row[]): Cascade {
    return {
      prepare: (copy, at) => this.prepare(rows[at], copy as Record<string, unknown>),
      defer: (at, announce) => void this.announcements.push(() => announce(rows[at].entity!)),
    };
  }

  private prepare(row: Row, copy: Record<string, unknown>): void {
    const { table } = row.statements;
    for (const { relation, row: parent } of row.parents.values()) {
      const { sourceFields, targetFields } = joinOf(table, relation, this.crud.database);
      assignerOf(relation)(copy, undefined);
      for (const [at, { slot }] of sourceFields.entries()) {
        const value: unknown = targetFields[at].column.getEntityValue(parent.entity!);
        for (const { column } of table.fields.filter((field) => field.slot === slot && !field.column.isVirtual)) {
          column.setEntityValue(copy, value);
        }
        for (const { propertyName, relation: of } of table.entity.relationIds) {
          if (of.propertyPath === relation.propertyPath) copy[propertyName] = value;
        }
      }
      assignerOf(relation)(copy, parent.entity);
    }
    // What a parent's listener changes in its children is stored, as in TypeORM.
    for (const { join, items } of this.lists.get(row) ?? []) {
      const entities = items.map(({ source }) => this.copies.get(source)?.entity ?? source);
      assignerOf(join.relation)(copy, join.isList ? entities : (entities[0] ?? null));
    }
  }
}

/** Of several objects with the key of one new row, the one that holds all that the others hold. */
function fullestOf(crud: Crud, copies: readonly Copy[]): Copy {
  const all = copies.map(({ entity }) => readValues(crud.table, entity));
  const counts = all.map((values) => values.filter((value) => value !== undefined).length);
  const fullest = counts.reduce((best, count, at) => (count > counts[best] ? at : best), 0);
  const agrees = (value: unknown, index: number): boolean =>
    value === undefined || isSameValue(value, all[fullest][index]);
  if (all.every((values) => values.every(agrees))) return copies[fullest];
  throw givenTwice(crud);
}
