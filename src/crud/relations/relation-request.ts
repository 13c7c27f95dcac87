import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { isProperties } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { PropertyTree } from '../model/property-tree.js';
import { selectedFields } from '../read/selection.js';
import type { Relation } from '../typeorm.internals.js';
import { joinOf, type RelationJoin } from './relation-join.js';

/** docs/relations.md states both. */
export const MAX_RELATION_DEPTH = 16;
const MAX_RELATIONS = 200;

/** One relation to load, and those to load on its rows. */
export interface RequestedRelation {
  readonly join: RelationJoin;
  readonly children: readonly RequestedRelation[];
  /** The part of the option `select` that narrows its rows. */
  readonly select: object | undefined;
}

export interface RelationsWanted {
  readonly relations: unknown;
  readonly select: unknown;
  readonly eager: boolean;
}

/** A call's option `relations`, checked, and with the eager relations added if those are wanted. */
export class RelationRequest {
  readonly relations: readonly RequestedRelation[];
  /** Equal for two requests of one entity that load the same. */
  signature = '';
  private readonly eager: boolean;
  private count = 0;

  constructor(table: EntityTable, { relations, select, eager }: RelationsWanted) {
    this.eager = eager;
    this.relations = this.ofEntity(table, relations === undefined ? {} : relations, select, []);
  }

  /** `path` holds the relations that lead to `table`. */
  private ofEntity(
    table: EntityTable,
    given: unknown,
    select: unknown,
    path: readonly Relation[],
  ): RequestedRelation[] {
    const asked = new Map<Relation, unknown>();
    collectRelations(table.tree, given, asked);
    for (const relation of this.eager ? table.entity.eagerRelations : []) {
      // Eager relations that form a circle are followed once around it.
      if (!asked.has(relation) && !path.includes(relation)) asked.set(relation, true);
    }
    const requested: RequestedRelation[] = [];
    for (const [relation, nested] of asked) {
      if (nested === false) continue;
      assertWithinLimits(path.length + 1, ++this.count);
      const join = joinOf(table, relation, table.database);
      this.signature += `${relation.propertyPath}(`;
      const related = join.target.table;
      const ownSelect = select === undefined ? undefined : partOf(select, relation);
      const children = this.ofEntity(related, nested === true ? {} : nested, ownSelect, [...path, relation]);
      if (ownSelect) {
        this.signature += `:${[...selectedFields(related, ownSelect, namesOf(children))].map(({ index }) => index).join()}`;
      }
      requested.push({ join, children, select: ownSelect });
      this.signature += ')';
    }
    return requested;
  }
}

/** Takes the depth of a relation in the option, and how many the option has named up to it. */
export function assertWithinLimits(depth: number, count: number): void {
  if (depth > MAX_RELATION_DEPTH) {
    throw new InvalidArgumentError(
      `relations is nested more than ${MAX_RELATION_DEPTH} deep. For a deeper tree, declare a recursive query.`,
    );
  }
  if (count > MAX_RELATIONS) {
    throw new InvalidArgumentError(`relations names more than ${MAX_RELATIONS} relations. Make several calls.`);
  }
}

/** The relations in the form of the option, one level deep. */
export function namesOf(relations: readonly RequestedRelation[]): object {
  const names: Record<string, unknown> = {};
  for (const { join } of relations) {
    let holder = names;
    for (const name of join.relation.embeddedMetadata?.parentPropertyNames ?? []) {
      holder = (holder[name] ??= {}) as Record<string, unknown>;
    }
    holder[join.relation.propertyName] = true;
  }
  return names;
}

function partOf(select: unknown, { propertyPath }: Relation): object | undefined {
  const part = propertyPath
    .split('.')
    .reduce((holder, name) => (isProperties(holder) ? holder[name] : undefined), select);
  return isProperties(part) ? part : undefined;
}

/** Finds the relations that `given` names, those inside embedded objects too. `modes` are the words that a value may be. */
export function collectRelations(
  tree: PropertyTree,
  given: unknown,
  asked: Map<Relation, unknown>,
  modes: readonly string[] = [],
): void {
  if (!isProperties(given)) {
    const [example = 'name'] = relationNames(tree);
    throw new InvalidArgumentError(
      `The relations of ${tree.subject} must be an object such as { ${example}: true }, not ${describeValue(given)}.`,
    );
  }
  for (const name of Object.keys(given)) {
    const value = given[name];
    const property = tree.properties.get(name);
    if (!property || property.kind === 'column') throw unknownRelation(tree, name);
    if (value === undefined) continue;
    if (property.kind === 'embedded') {
      if (value !== false) collectRelations(property.tree, value, asked, modes);
    } else if (typeof value === 'boolean' || isProperties(value) || modes.includes(value as string)) {
      asked.set(property.relation, value);
    } else {
      const words = ['true', 'false', ...modes.map((mode) => `'${mode}'`)].join(', ');
      throw new InvalidArgumentError(
        `In relations, ${property.subject} takes ${words} or an object of its own relations, not ${describeValue(value)}.`,
      );
    }
  }
}

function relationNames({ entries }: PropertyTree): string[] {
  return entries
    .filter(({ property }) =>
      property.kind === 'embedded' ? relationNames(property.tree).length > 0 : property.kind === 'relation',
    )
    .map(({ name }) => name);
}

function unknownRelation(tree: PropertyTree, name: string): InvalidArgumentError {
  const nesting = name.includes('.') ? ' Write a path as nested objects: { tracks: { genre: true } }.' : '';
  return new InvalidArgumentError(
    `${tree.subject} has no relation ${JSON.stringify(name.slice(0, 60))}. ` +
      `It has ${relationNames(tree).join(', ') || 'none'}.${nesting}`,
  );
}
