// This folder writes relations. relation-writer.ts decides whether a call has any to write, by write-rules.ts.
// graph-walker.ts then finds the row of each related object, list-changes.ts compares the lists with the stored ones,
// and graph-writer.ts sends the statements.

import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { initialZeroOf } from '../../../mapping/zero-keys.js';
import type { Crud } from '../../crud.js';
import { isProperties, requiredCell } from '../../input/read-values.js';
import type { EntityTable, Key } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import { type Visibility, WITH_DELETED } from '../../row-filters.js';
import { noRowToUpdate } from '../../write/updater.js';
import { joinOf, type RelationJoin } from '../relation-join.js';
import { assignerOf } from '../relation-step.js';
import { cellsOfKey, foreignKeyIn, keyOf, keyValueOf, relatedOf } from './given-values.js';
import { GraphWalker, type Walk } from './graph-walker.js';
import { GraphWriter, type RootWrite } from './graph-writer.js';
import { ListChanges } from './list-changes.js';
import { readBack } from './read-back.js';
import { type Found, RowFinder } from './row-finder.js';
import { writeRequestOf } from './write-request.js';
import { doesNotCascade, itemsOf, WriteRules } from './write-rules.js';

/** One call of `insert`, `insertMany`, `upsert` or `update`. */
export interface EntityWrite {
  readonly sources: readonly unknown[];
  /** The option of `update`. */
  readonly relations?: unknown;
  readonly visibility: Visibility;
  /** Writes the entities' own rows, where there is nothing else to write. */
  plain(): Promise<object[]>;
  /** Where the entities may be stored already: the fields that find their rows, and how those are written. */
  readonly stored?: { keys(): readonly Field[]; readonly write: RootWrite };
}

/** Runs the writes of one member, with the related rows that they may store. */
export class RelationWriter {
  private readonly rules: WriteRules;
  private readonly finder: RowFinder;

  constructor(
    private readonly crud: Crud,
    private readonly member: Walk['member'],
  ) {
    this.rules = new WriteRules(crud);
    this.finder = new RowFinder(crud);
  }

  run(write: EntityWrite): Promise<object[]> {
    const { crud, member } = this;
    const { table, database } = crud;
    const { sources, relations, visibility } = write;
    if (relations === undefined && table.entity.relations.length === 0) return write.plain();
    const walk = { member, visibility, request: writeRequestOf(table, database, relations) };
    const emptied: { at: number; join: RelationJoin }[] = [];
    let hasRelated = false;
    for (let at = 0; at < sources.length; at++) {
      const source = sources[at];
      // The plain write says what is wrong with it.
      if (!isProperties(source)) return write.plain();
      for (const relation of table.entity.relations) {
        const value = relatedOf(source, relation);
        if (value === undefined) continue;
        const join = joinOf(table, relation, database);
        const need = this.need(join, source, value, walk, sources.length > 1);
        if (need === 'empty') emptied.push({ at, join });
        hasRelated ||= need === 'rows';
      }
    }
    if (hasRelated) {
      // MySQL reads from a snapshot, which is older than the lock on the entities unless that lock is the first read.
      const isSnapshotOld = member === 'upsert' || database.provider().inTransaction;
      const latest = isSnapshotOld && crud.dialect.writes.lastInsert !== undefined;
      return crud.atomically(true, () => this.writeGraph(write, walk, latest));
    }
    if (emptied.length === 0) return this.writePlain(write);
    return this.writePlain(write).then((entities) => {
      for (const { at, join } of emptied) {
        assignerOf(join.relation)(entities[at] as Record<string, unknown>, join.isList ? [] : null);
      }
      return entities;
    });
  }

  private writePlain(write: EntityWrite): Promise<object[]> {
    const { crud } = this;
    const isEager = crud.settings.eager && crud.table.entity.eagerRelations.length > 0;
    if (!isEager || write.sources.length === 0) return write.plain();
    // If the relations fail to load, the call rejects, and so must have stored nothing.
    return crud.atomically(true, async () => readBack(crud, await write.plain(), [], write.visibility));
  }

  /** What one relation of one of the call's entities needs. It throws where no stored row could make the value right. */
  private need(
    join: RelationJoin,
    source: object,
    value: unknown,
    walk: Walk,
    hasOthers: boolean,
  ): 'rows' | 'empty' | undefined {
    const { member, rules } = this;
    const permission = rules.permission(join, walk.request, member !== 'update');
    if (join.holdsForeignKey) {
      if (typeof permission === 'object' && rules.mayWriteTarget(join, value, permission)) return 'rows';
      if (!isProperties(value)) return undefined;
      if (foreignKeyIn(join, value)) return permission ? undefined : void rules.passUnwrittenTarget(join, value);
      // It may be another of the call's entities.
      if (hasOthers) return 'rows';
      throw doesNotCascade(join);
    }
    if (permission === 'skip') return undefined;
    if (!permission) return void rules.passUnwritten(join, source, value, false);
    if (itemsOf(value).length === 0) {
      if (member === 'insert') return 'empty';
      return permission.mode === 'fill' ? undefined : 'rows';
    }
    if (
      member === 'insert' &&
      permission.mode === 'fill' &&
      !permission.mayInsert &&
      !join.junction &&
      !join.relation.isLazy
    ) {
      throw doesNotCascade(join);
    }
    return 'rows';
  }

  private async writeGraph(write: EntityWrite, walk: Walk, latest: boolean): Promise<object[]> {
    const { crud, finder, member } = this;
    const { stored, visibility } = write;
    const sources = write.sources as readonly object[];
    const found = stored ? await this.lockRoots(sources, stored.keys(), visibility) : [];
    if (member === 'update' && !found[0]) throw noRowToUpdate(crud.table);
    const graph = new GraphWalker(crud, this.rules, finder, walk);
    const roots = await graph.run(sources, found);
    const changes = new ListChanges(graph, finder);
    await changes.plan(visibility, latest);
    return await new GraphWriter(crud, finder, graph, visibility).write(roots, changes, stored?.write);
  }

  /** The lock makes two writes of one entity's lists run one after the other. */
  private async lockRoots(
    sources: readonly object[],
    fields: readonly Field[],
    visibility: Visibility,
  ): Promise<(Found | undefined)[]> {
    const { table, statements } = this.crud;
    if (this.member === 'update') {
      const key = fields.map((field) => requiredCell(field, keyValueOf(statements, sources[0], field)));
      // A link needs a lock on its other row too. Two rows that link each other at once must take both in one order.
      const peers = this.peersOf(sources[0]);
      if (peers.length > 0) await this.finder.lock(statements, [key, ...peers], visibility);
      return [...(await this.finder.lock(statements, [key], visibility)).values()];
    }
    const isUnsaved = (source: object): boolean => {
      const zero = initialZeroOf(source, table.variantOf(source));
      return zero !== undefined && fields.some(({ column }) => column.databaseName === zero.databaseName);
    };
    const keys = sources.map((source) =>
      isUnsaved(source)
        ? undefined
        : cellsOfKey(
            fields,
            fields.map((field) => keyValueOf(statements, source, field)),
          ),
    );
    // MySQL would lock the gap where a new key goes, so only the rows that exist are locked.
    const given = keys.filter((key) => key !== undefined);
    const rows = given.length === 0 ? [] : await this.finder.find(statements, fields, given, WITH_DELETED);
    const present = rows.flatMap((row) => (row ? [row.key] : []));
    const locked = present.length === 0 ? undefined : await this.finder.lock(statements, present, WITH_DELETED);
    let next = 0;
    return keys.map((key) => {
      const row = key && rows[next++];
      return row && locked?.get(row.identity);
    });
  }

  /** The keys of the rows of its own table that an entity's many-to-many lists hold. */
  private peersOf(source: object): Key[] {
    const { table } = this.crud;
    return table.entity.manyToManyRelations
      .filter(({ inverseEntityMetadata }) => inverseEntityMetadata.tablePath === table.entity.tablePath)
      .flatMap((relation) => itemsOf(relatedOf(source, relation)))
      .map((item) => (isProperties(item) ? keyOf(table, item) : undefined))
      .filter((key) => key !== undefined);
  }
}

/** For `updateWhere`, which sets only columns of the entity's own table. */
export function assertNoRelatedRows({ entity }: EntityTable, changes: object): void {
  const relation = entity.relations.find(
    (each) => !each.isWithJoinColumn && itemsOf(relatedOf(changes, each)).length > 0,
  );
  if (!relation) return;
  throw new InvalidArgumentError(
    `${entity.name}.${relation.propertyPath} is kept in another table, and the changes of updateWhere do not cascade. ` +
      'Leave it out, or use update with the option relations.',
  );
}
