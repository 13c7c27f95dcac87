import { InvalidArgumentError } from '../../../errors/usage.errors.js';
import { isSameValue } from '../../input/read-values.js';
import { LIVE_ROWS, type Visibility, WITH_DELETED } from '../../row-filters.js';
import type { RelationJoin } from '../relation-join.js';
import { foreignKeyIn, keyOf, valueOf } from './given-values.js';
import type { GraphWalker } from './graph-walker.js';
import { type GivenList, groupBy, type Node, type Row } from './graph.js';
import { orphanedRowActionOf } from './orphans.js';
import type { Found, RowFinder } from './row-finder.js';
import { doesNotCascade, optionFor, subjectOf } from './write-rules.js';

/** A stored row that leaves a parent's list. */
export interface Departure {
  readonly join: RelationJoin;
  readonly parent: Row;
  readonly member: Found;
}

/** A row that joins a parent's many-to-many list. */
export interface Link {
  readonly join: RelationJoin;
  readonly parent: Row;
  readonly member: Row;
}

/** Rows by their identity. */
type Members = ReadonlyMap<string, Found>;

const NO_MEMBERS: Members = new Map();

/** Compares the given lists with the stored ones, and gives each row the parents that its foreign keys must refer to. */
export class ListChanges {
  readonly links: Link[] = [];
  unlinks: Departure[] = [];
  orphans: Departure[] = [];
  /** The links that a list holds, stored or not. The two sides of a relation may both give one. */
  private readonly wanted = new Set<string>();
  private readonly numbers = new Map<Row, number>();

  constructor(
    private readonly graph: GraphWalker,
    private readonly finder: RowFinder,
  ) {}

  /** @param latest The transaction's snapshot may be older than the lock on the call's entities. */
  async plan(visibility: Visibility, latest: boolean): Promise<void> {
    const children: { list: GivenList; members: Members }[] = [];
    for (const [join, lists] of groupBy(distinct(this.graph.lists), (list) => list.join)) {
      const rows = lists.flatMap(({ holder }) => holder.row!.found ?? []);
      const read = async (seen: Visibility): Promise<ReadonlyMap<string, Members>> =>
        rows.length === 0
          ? new Map()
          : await this.finder.members(join, { statements: lists[0].holder.statements, rows }, seen, latest);
      const live = await read(LIVE_ROWS);
      const all = visibility.deleted === 'included' && join.target.filters.softDelete ? await read(WITH_DELETED) : live;
      for (const list of lists) {
        const { found } = list.holder.row!;
        const [visible, members] = [live, all].map((each) => (found && each.get(found.identity)) ?? NO_MEMBERS);
        this.noteDepartures(list, visible, members);
        if (list.mode === 'remove') continue;
        if (join.junction) this.noteLinks(list, members);
        else children.push({ list, members });
      }
    }
    this.unlinks = this.unlinks.filter(
      ({ join, parent, member }) => !this.wanted.has(linkName(join, this.nameOf(parent), `=${member.identity}`)),
    );
    this.noteParents();
    const departing = new Set(this.orphans.map(({ join, member }) => childName(join, member)));
    for (const { list, members } of children) {
      for (const item of list.items) this.claim(list, item, members, departing);
    }
    this.assertNoCycle(children.map(({ list }) => list));
    // A child that moves to another parent in this call is no orphan.
    const claimed = new Set(
      children.flatMap(({ list: { join, items } }) =>
        items.flatMap(({ row }) => (row!.found ? childName(join, row!.found) : [])),
      ),
    );
    this.orphans = this.orphans.filter(({ join, member }) => !claimed.has(childName(join, member)));
  }

  private noteDepartures({ join, holder, mode, items }: GivenList, visible: Members, members: Members): void {
    if (mode !== 'set' && mode !== 'remove') return;
    const named = new Set(items.map(({ row }) => row!.found?.identity));
    for (const member of (mode === 'set' ? visible : members).values()) {
      if (named.has(member.identity) === (mode === 'set')) continue;
      (join.junction ? this.unlinks : this.orphans).push({ join, parent: holder.row!, member });
    }
    if (mode === 'set' || join.junction) return;
    for (const { row } of items) {
      if (row!.found && !members.has(row!.found.identity) && hasParent(join, row!.found)) throw ofAnotherParent(join);
    }
    if (orphanedRowActionOf(join) === 'disable') {
      throw new InvalidArgumentError(
        `${subjectOf(join)} has orphanedRowAction: 'disable', so 'remove' would do nothing. Delete or update those rows yourself.`,
      );
    }
  }

  private noteLinks({ join, holder, items }: GivenList, members: Members): void {
    const parent = holder.row!;
    for (const { row } of items) {
      const name = linkName(join, this.nameOf(parent), this.nameOf(row!));
      const isStored = row!.found !== undefined && members.has(row!.found.identity);
      if (!isStored && !this.wanted.has(name)) this.links.push({ join, parent, member: row! });
      this.wanted.add(name);
    }
  }

  private nameOf(row: Row): string {
    if (row.found) return `=${row.found.identity}`;
    if (!this.numbers.has(row)) this.numbers.set(row, this.numbers.size);
    return `#${this.numbers.get(row)}`;
  }

  /** Makes each row that refers to a row of this write wait for it, and take its key. */
  private noteParents(): void {
    for (const given of this.graph.parents) {
      const { join, holder, value } = given;
      const row = holder.row!;
      if (!row.sources.includes(holder.source)) continue;
      const parent = this.graph.rowOf(given);
      const key = keyOf(join.target.table, value, join.targetFields);
      const isWritten = parent !== undefined && (parent.found !== undefined || parent.sources.length > 0);
      if (!isWritten && !foreignKeyIn(join, value)) throw doesNotCascade(join);
      // The call's own entities are stored in the caller's order, and may refer to each other by their keys.
      const isOwnKey =
        key !== undefined && key[0] !== 0 && (parent?.found !== undefined || (row.isRoot && parent?.isRoot));
      if (isWritten && !isOwnKey) row.parents.set(join.relation.propertyPath, { relation: join.relation, row: parent });
    }
  }

  private claim(
    { join, holder, mode }: GivenList,
    { row, source }: Node,
    members: Members,
    departing: Set<string>,
  ): void {
    const [parent, child] = [holder.row!, row!];
    const relation = join.relation.inverseRelation!;
    const { table } = join.target;
    if (child.found && mode === 'fill') {
      if (hasParent(join, child.found)) throw ofAnotherParent(join);
      throw new InvalidArgumentError(
        `${subjectOf(join)} holds a stored ${table.entity.name}, and changes to stored rows do not cascade. ` +
          `To give it this parent, pass ${optionFor(join)} to update, or set cascade: true on the resource.`,
      );
    }
    const earlier = child.parents.get(relation.propertyPath);
    if (earlier && earlier.row !== parent) throw ofAnotherParent(join);
    const namesOther = join.targetFields.some((field, at) => {
      const given = valueOf(table, source, field);
      if (given === undefined || given === 0) return false;
      if (child.found && isSameValue(given, valueOf(table, child.found.entity, field))) return false;
      return !isSameValue(given, valueOf(join.source, parent.entity ?? holder.source, join.sourceFields[at]));
    });
    if (namesOther) throw ofAnotherParent(join);
    if (child.found && !members.has(child.found.identity)) {
      const isFree = !hasParent(join, child.found) || departing.has(childName(join, child.found));
      if (!isFree) throw ofAnotherParent(join);
      if (!join.targetFields.some((field) => table.isContent(field))) {
        throw new InvalidArgumentError(
          `${subjectOf(join)} cannot take a stored row, since ${join.targetFields[0].subject} cannot be updated.`,
        );
      }
      child.isAdopted = true;
    }
    child.parents.set(relation.propertyPath, { relation, row: parent });
  }

  /** Refuses a row that is among its own descendants. */
  private assertNoCycle(lists: readonly GivenList[]): void {
    for (const [join, group] of groupBy(lists, (list) => list.join)) {
      if (!join.isList) continue;
      const parentOf = new Map(
        group.flatMap(({ holder, items }) => items.map(({ row }) => [row!, holder.row!] as const)),
      );
      const cleared = new Set<Row>();
      for (const first of parentOf.keys()) {
        const path = new Set<Row>();
        for (let row: Row | undefined = first; row && !cleared.has(row); row = parentOf.get(row)) {
          if (path.has(row)) {
            throw new InvalidArgumentError(
              `${subjectOf(join)} forms a cycle: an entity is among its own descendants. Take it out of one of the lists.`,
            );
          }
          path.add(row);
        }
        for (const row of path) cleared.add(row);
      }
    }
  }
}

/** Two objects may stand for one row, and each give its list. One that is as it was loaded yields to the other. */
function distinct(lists: readonly GivenList[]): GivenList[] {
  return [...groupBy(lists, ({ holder }) => holder.row).values()].flatMap((ofRow) =>
    [...groupBy(ofRow, ({ join }) => join.relation.propertyPath).values()].map((rivals) => {
      const [list = rivals[0], ...others] = rivals.filter(({ isAsLoaded }) => !isAsLoaded);
      const rows = new Set(list.items.map(({ row }) => row));
      const isSame = ({ items, mode }: GivenList): boolean =>
        mode === list.mode && items.length === list.items.length && items.every(({ row }) => rows.has(row));
      if (others.every(isSame)) return list;
      throw new InvalidArgumentError(
        `${subjectOf(list.join)} is given twice for one row, with different rows. Keep one list.`,
      );
    }),
  );
}

function hasParent({ target, targetFields }: RelationJoin, { entity }: Found): boolean {
  return targetFields.every((field) => valueOf(target.table, entity, field) !== undefined);
}

function ofAnotherParent(join: RelationJoin): InvalidArgumentError {
  const { name } = join.target.table.entity;
  return new InvalidArgumentError(
    `${subjectOf(join)} holds a ${name} that belongs to another ${join.source.entity.name}. ` +
      `To move it, set ${join.relation.inverseRelation!.propertyPath} in an update of that ${name}.`,
  );
}

function childName({ target, targetFields }: RelationJoin, { identity }: Found): string {
  return `${target.table.name} ${targetFields.map(({ name }) => name).join()} ${identity}`;
}

/** The same from either side of the relation. */
function linkName({ junction, relation }: RelationJoin, parent: string, member: string): string {
  return JSON.stringify([
    junction!.statements.table.name,
    ...(relation.isOwning ? [parent, member] : [member, parent]),
  ]);
}
