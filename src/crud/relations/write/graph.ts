import type { Key } from '../../model/entity-table.js';
import type { Field } from '../../model/field.js';
import type { StatementBuilder } from '../../statement-builder.js';
import type { Relation } from '../../typeorm.internals.js';
import type { RelationJoin } from '../relation-join.js';
import type { RequestedRelation } from '../relation-request.js';
import type { Found } from './row-finder.js';
import type { Permission } from './write-rules.js';

/** The row that a foreign key must refer to, and the relation that holds that key. */
export interface Parent {
  readonly relation: Relation;
  readonly row: Row;
}

/** One row that a write stores or refers to. Several of the caller's objects may stand for it. */
export class Row {
  /** The objects whose properties may be written to it. */
  readonly sources: object[] = [];
  /** The rows that its foreign keys must refer to, by the path of the relation that holds the key. */
  readonly parents = new Map<string, Parent>();
  /** What the row is in the database. A new row has none until it is inserted. */
  entity: object | undefined;
  /** It is stored, and a list gives it a parent that it does not have yet. */
  isAdopted = false;

  /**
   * @param found The row as it was before the write. Absent for a new one.
   * @param isRoot It is one of the call's own entities.
   */
  constructor(
    readonly statements: StatementBuilder,
    readonly found: Found | undefined,
    readonly isRoot: boolean,
  ) {
    this.entity = found?.entity;
  }
}

/** One of the caller's objects. */
export interface Node {
  readonly source: object;
  readonly statements: StatementBuilder;
  /** The relation that led to it first. Absent for the call's own entities. */
  readonly via: { readonly join: RelationJoin; readonly holder: Node } | undefined;
  /** The key to look it up by, if it has one. */
  readonly lookup: { readonly fields: readonly Field[]; readonly key: Key } | undefined;
  /** What any of the relations that lead to it allows. */
  permission: Permission;
  /** Its relations that are written, and so are read back. Nodes that one path leads to share the list. */
  written?: RequestedRelation[];
  /** Absent until its level has been looked up. */
  row?: Row;
}

/** A list or an inverse one-to-one, as one object gives it. */
export interface GivenList {
  readonly join: RelationJoin;
  readonly holder: Node;
  readonly mode: Permission['mode'];
  readonly items: readonly Node[];
  /** It holds the rows that `relations` loaded, and no others. */
  readonly isAsLoaded: boolean;
}

/** A related object whose key its holder's foreign key takes. */
export interface GivenParent {
  readonly join: RelationJoin;
  readonly holder: Node;
  readonly value: object;
}

export function groupBy<Item, Name>(items: Iterable<Item>, nameOf: (item: Item) => Name): Map<Name, Item[]> {
  const groups = new Map<Name, Item[]>();
  for (const item of items) {
    const name = nameOf(item);
    const group = groups.get(name);
    if (group) group.push(item);
    else groups.set(name, [item]);
  }
  return groups;
}
