import { isPromise } from 'node:util/types';
import { InvalidArgumentError, NotFoundError, TenantError } from '../../../errors/usage.errors.js';
import { initialZeroOf } from '../../../mapping/zero-keys.js';
import { describeValue } from '../../../sql/describe-value.js';
import type { Crud } from '../../crud.js';
import { isProperties } from '../../input/read-values.js';
import type { Field } from '../../model/field.js';
import { type Visibility, WITH_DELETED } from '../../row-filters.js';
import type { StatementBuilder } from '../../statement-builder.js';
import { joinOf, type RelationJoin } from '../relation-join.js';
import type { RequestedRelation } from '../relation-request.js';
import { cellsOfKey, identityOfKey, isReference, keyOf, keyValueOf, relatedOf } from './given-values.js';
import { type GivenList, type GivenParent, groupBy, type Node, Row } from './graph.js';
import type { Found, RowFinder } from './row-finder.js';
import type { WriteRequest } from './write-request.js';
import { doesNotCascade, isAsLoaded, type Permission, subjectOf, type WriteRules } from './write-rules.js';

/** docs/writing-relations.md states it. */
const MAX_DEPTH = 100;

export interface Walk {
  readonly member: 'insert' | 'update' | 'upsert';
  readonly request: WriteRequest;
  readonly visibility: Visibility;
}

/** Follows the relations of a call's entities a level at a time, and finds the row that each object stands for. */
export class GraphWalker {
  /** In the order in which they were met. */
  readonly rows: Row[] = [];
  readonly lists: GivenList[] = [];
  readonly parents: GivenParent[] = [];
  /** The relations of the call's entities that are written. */
  readonly written: RequestedRelation[] = [];
  readonly nodes = new Map<object, Node>();
  /** Stored rows by their identity, and new ones by the key that they were given. */
  private readonly known = new Map<string, Row>();
  private next = new Set<Node>();

  constructor(
    private readonly crud: Crud,
    private readonly rules: WriteRules,
    private readonly finder: RowFinder,
    private readonly walk: Walk,
  ) {}

  /** Gives the row of each root. `found` holds those that are stored. */
  async run(roots: readonly object[], found: readonly (Found | undefined)[]): Promise<Row[]> {
    const rows = roots.map((source, at) => this.addRoot(source, found[at]));
    for (let depth = 0; this.next.size > 0; depth++) {
      if (depth > MAX_DEPTH) {
        throw new InvalidArgumentError(
          `The related entities are nested more than ${MAX_DEPTH} deep. Store them in several calls.`,
        );
      }
      const level = [...this.next];
      this.next = new Set();
      await this.identify(level.filter(({ row }) => !row));
      for (const node of level) await this.expand(node);
    }
    for (const node of this.nodes.values()) if (node.via) this.settle(node);
    this.assertStorable();
    return rows;
  }

  /** The row of this write that a related object stands for, if any. */
  rowOf({ join: { target }, value }: GivenParent): Row | undefined {
    const key = this.nodes.has(value) ? undefined : keyOf(target.table, value);
    return key ? this.known.get(newName(target, target.table.primary, key)) : this.nodes.get(value)?.row;
  }

  private addRoot(source: object, found: Found | undefined): Row {
    const { statements, table } = this.crud;
    const row = new Row(statements, found, true);
    const key = found ? undefined : keyOf(table, source);
    if (found) this.known.set(storedName(statements, found), row);
    else if (key && !isBlank(table.primary, key)) this.known.set(newName(statements, table.primary, key), row);
    row.sources.push(source);
    this.rows.push(row);
    const permission = {
      mode: 'set',
      mayInsert: true,
      mayUpdate: true,
      descends: true,
      nested: this.walk.request,
    } as const;
    const node: Node = { source, statements, via: undefined, lookup: undefined, permission, row };
    this.nodes.set(source, node);
    this.next.add(node);
    return row;
  }

  private async identify(nodes: readonly Node[]): Promise<void> {
    const found = new Map<Node, Found | undefined>();
    const keyed = nodes.filter(({ lookup }) => lookup);
    for (const [statements, ofTable] of groupBy(keyed, (node) => node.statements)) {
      for (const [fields, group] of groupBy(ofTable, ({ lookup }) => lookup!.fields)) {
        const find = (some: readonly Node[], visibility: Visibility): Promise<(Found | undefined)[]> =>
          this.finder.find(
            statements,
            fields,
            some.map(({ lookup }) => lookup!.key),
            visibility,
          );
        (await find(group, this.walk.visibility)).forEach((row, at) => found.set(group[at], row));
        const missing = group.filter((node) => !found.get(node) && node.permission.mode !== 'remove');
        if (missing.length === 0 || !statements.filters.softDelete) continue;
        for (const [at, row] of (await find(missing, WITH_DELETED)).entries()) {
          if (row) this.meetDeleted(missing[at]);
          found.set(missing[at], row);
        }
      }
    }
    for (const node of nodes) node.row = this.rowFor(node, found.get(node));
  }

  /** A foreign key may refer to a soft-deleted row, which stays as it is. A list may not hold one. */
  private meetDeleted(node: Node): void {
    const { join } = node.via!;
    if (join.holdsForeignKey) {
      node.permission = { ...node.permission, mayUpdate: false, descends: false };
      return;
    }
    throw new NotFoundError(
      `${subjectOf(join)} holds a ${join.target.table.entity.name} that is soft-deleted. Restore it, or leave it out.` +
        (this.walk.member === 'update' ? ' To write it all the same, pass withDeleted: true.' : ''),
    );
  }

  private rowFor({ statements, lookup }: Node, found: Found | undefined): Row {
    const isNamed = lookup && !isBlank(lookup.fields, lookup.key);
    const name = found ? storedName(statements, found) : isNamed && newName(statements, lookup.fields, lookup.key);
    let row = name ? this.known.get(name) : undefined;
    if (!row) this.rows.push((row = new Row(statements, found, false)));
    if (name) this.known.set(name, row);
    return row;
  }

  private async expand(node: Node): Promise<void> {
    const { source, statements, permission, via } = node;
    const isNew = !node.row!.found;
    if (node.written || !(isNew ? permission.mayInsert : permission.descends)) return;
    node.written = via ? childrenOf(via.holder.written!, via.join) : this.written;
    for (const relation of statements.table.entity.relations) {
      const given = relatedOf(source, relation);
      if (given === undefined) continue;
      const join = joinOf(statements.table, relation, this.crud.database);
      const allowed = this.rules.permission(join, permission.nested, isNew);
      if (allowed === 'skip' && !join.holdsForeignKey) continue;
      const value: unknown = relation.isLazy && isPromise(given) ? await given : given;
      if (join.holdsForeignKey) {
        if (!isProperties(value)) continue;
        this.parents.push({ join, holder: node, value });
        if (typeof allowed === 'object' && this.rules.mayWriteTarget(join, value, allowed)) {
          this.visit(node, join, value, allowed);
        }
      } else if (typeof allowed === 'object') {
        if (value !== undefined) this.addList(node, join, value, allowed);
      } else {
        this.rules.passUnwritten(join, source, value, this.walk.member === 'upsert');
      }
    }
  }

  private addList(holder: Node, join: RelationJoin, value: unknown, permission: Permission): void {
    const refuse = (got: unknown): never => {
      const expected = join.isList ? 'an array of objects' : 'an object';
      throw new InvalidArgumentError(
        `${subjectOf(join)} takes ${expected} with properties of ${join.target.table.entity.name}, and got ${describeValue(got)}.`,
      );
    };
    const given: unknown[] =
      value === null ? [] : !join.isList ? [value] : Array.isArray(value) ? value : refuse(value);
    const items = Array.from(given, (item) =>
      this.visit(holder, join, isProperties(item) ? item : refuse(item), permission),
    );
    childrenOf(holder.written!, join);
    this.lists.push({
      join,
      holder,
      items,
      mode: permission.mode,
      isAsLoaded: isAsLoaded(join, holder.source, value) === true,
    });
  }

  private visit(holder: Node, join: RelationJoin, source: object, permission: Permission): Node {
    let node = this.nodes.get(source);
    if (!node) {
      node = {
        source,
        statements: join.target,
        via: { join, holder },
        lookup: lookupOf(holder, join, source),
        permission,
      };
      this.nodes.set(source, node);
    } else if (node.permission !== permission) {
      const earlier = node.permission;
      node.permission = {
        mode: earlier.mode === 'remove' ? permission.mode : earlier.mode,
        mayInsert: earlier.mayInsert || permission.mayInsert,
        mayUpdate: earlier.mayUpdate || permission.mayUpdate,
        descends: earlier.descends || permission.descends,
        nested: earlier.nested.size > 0 ? earlier.nested : permission.nested,
      };
    }
    const mayOpen = permission.mayInsert || permission.descends;
    if (!node.row || (!node.written && mayOpen)) this.next.add(node);
    return node;
  }

  /** Notes the object's properties as ones to write, now that all that leads to it is known. */
  private settle({ source, statements, lookup, via, permission, row }: Node): void {
    if (row!.isRoot || !(row!.found ? permission.mayUpdate : permission.mayInsert)) return;
    if (lookup && isReference(statements.table, source, lookup.fields, parentKeyOf(via!.join))) return;
    row!.sources.push(source);
  }

  private assertStorable(): void {
    for (const { row, via, lookup, permission } of this.nodes.values()) {
      if (!via || row!.found || row!.sources.length > 0) continue;
      const { join } = via;
      const { entity, primary } = join.target.table;
      const holds = `${subjectOf(join)} holds a ${entity.name}`;
      if (permission.mode === 'remove') {
        if (lookup) continue;
        throw new InvalidArgumentError(
          `${holds} without its ${primary.map(({ path }) => path).join(', ')}, which 'remove' needs.`,
        );
      }
      if (!lookup) throw doesNotCascade(join);
      // The foreign key is stored as given, and the table judges it.
      if (join.holdsForeignKey) continue;
      const fix = permission.mayInsert ? 'give its other properties' : "declare cascade: ['insert'] on the relation";
      if (join.target.filters.tenant?.guard) {
        throw new TenantError(
          `${holds} with a key that no row of the current tenant has. Correct the key, or for a new row ${fix}.`,
        );
      }
      throw new NotFoundError(`${holds} with a key that no row has. Correct the key, or for a new row ${fix}.`);
    }
  }
}

/** The columns of a related row that refer to the row whose relation it is in. */
function parentKeyOf({ holdsForeignKey, junction, targetFields }: RelationJoin): readonly Field[] {
  return holdsForeignKey || junction ? [] : targetFields;
}

function lookupOf(holder: Node, join: RelationJoin, source: object): Node['lookup'] {
  const { table } = join.target;
  if (initialZeroOf(source, table.variantOf(source))) return undefined;
  const parentKey = parentKeyOf(join);
  // A child may leave out the part of its primary key that is its parent's.
  const values = table.primary.map((field) => {
    const at = parentKey.findIndex(({ slot }) => slot === field.slot);
    const own = keyValueOf(join.target, source, field);
    return (
      own ??
      (at < 0 ? undefined : keyValueOf(holder.statements, holder.row!.entity ?? holder.source, join.sourceFields[at]))
    );
  });
  const key = cellsOfKey(table.primary, values);
  if (key) return { fields: table.primary, key };
  const referenced = parentKey.length === 0 ? keyOf(table, source, join.targetFields) : undefined;
  return referenced && { fields: join.targetFields, key: referenced };
}

/** A generated key of 0 asks for a new one, so two rows that have it are not one. */
function isBlank(fields: readonly Field[], key: readonly unknown[]): boolean {
  return fields.some(({ column }, at) => key[at] === 0 && (column.isGenerated || column.referencedColumn?.isGenerated));
}

function storedName({ table }: StatementBuilder, { identity }: Found): string {
  return `${table.name} ${identity}`;
}

function newName({ table }: StatementBuilder, fields: readonly Field[], key: readonly unknown[]): string {
  return `new ${table.name} ${fields.map(({ name }) => name).join()} ${identityOfKey(key)}`;
}

function childrenOf(written: RequestedRelation[], join: RelationJoin): RequestedRelation[] {
  let relation = written.find((each) => each.join === join);
  if (!relation) written.push((relation = { join, children: [], select: undefined }));
  return relation.children as RequestedRelation[];
}
