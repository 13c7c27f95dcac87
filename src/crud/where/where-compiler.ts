// This folder turns a `where` in TypeORM's object form into a SQL condition. This file walks the object,
// field-condition.ts writes the condition on one column, and related-condition.ts one that follows a relation.
import type { Dialect } from '../../dialect/dialect.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { allOf, anyOf, type Clause, concat } from '../clause.js';
import { isProperties } from '../input/read-values.js';
import type { Field } from '../model/field.js';
import {
  type Link,
  type Property,
  type RelationProperty,
  type PropertyTree,
  unknownProperty,
} from '../model/property-tree.js';
import { TableAlias } from '../model/table-alias.js';
import { joinOf, type RelationJoin } from '../relations/relation-join.js';
import { MAX_RELATION_DEPTH } from '../relations/relation-request.js';
import { LIVE_ROWS, type Visibility } from '../row-filters.js';
import { isFindOperator } from '../typeorm.internals.js';
import { deeper, FieldCondition, undefinedInWhere } from './field-condition.js';
import { notForList, RelatedCondition } from './related-condition.js';

/** What the conditions of one statement share. */
interface Statement {
  /** Which of the related rows a condition can see. */
  readonly visibility: Visibility;
  /** The related tables that it reads so far. */
  readonly tables: string[];
}

/** The condition of a read. There is none for `{}`, and `[]` matches no row. */
export function readCondition(
  alias: TableAlias,
  dialect: Dialect,
  where: unknown,
  visibility = LIVE_ROWS,
): Clause | undefined {
  if (isProperties(where) && Object.keys(where).length === 0) return undefined;
  return new WhereCompiler(alias, dialect, { visibility, tables: [] }).compile(where);
}

/** The condition of an update or a delete. It may not be empty. */
export function writeCondition(alias: TableAlias, dialect: Dialect, where: unknown, visibility = LIVE_ROWS): Clause {
  if (where === undefined || ((isProperties(where) || Array.isArray(where)) && Object.keys(where).length === 0)) {
    throw new InvalidArgumentError('The where is empty. To write to every row, declare a statement that says so.');
  }
  const { table } = alias;
  const statement: Statement = { visibility, tables: [] };
  const condition = new WhereCompiler(alias, dialect, statement).compile(where);
  if (alias.role !== 'write' || !statement.tables.includes(table.name)) return condition;

  // MySQL lets a write read its own table only in a subquery that it works out beforehand, as DISTINCT makes it do.
  const chosen = new TableAlias(table, dialect.quoteName('artery_chosen'), 'joined');
  const key = table.primary.map(({ name }) => name).join(', ');
  return concat(
    `(${key}) in (select ${key} from (select distinct ${key} from ${table.name} ${chosen.name} where `,
    readCondition(chosen, dialect, where, visibility)!,
    ') artery_keys)',
  );
}

class WhereCompiler {
  private readonly values: unknown[] = [];
  /** Some part of the condition may be true of a row of NULLs. */
  private mayMatchNull = false;

  /** @param level How many relations lead to the table. */
  constructor(
    private readonly alias: TableAlias,
    private readonly dialect: Dialect,
    private readonly statement: Statement,
    private readonly level = 0,
  ) {}

  compile(where: unknown): Clause {
    return { text: this.object(this.alias.table.tree, where, 0), values: this.values };
  }

  private object(tree: PropertyTree, where: unknown, depth: number): string {
    return this.branches(tree.subject, where, depth, (name, value, level) => {
      const property = tree.properties.get(name);
      if (!property) throw unknownProperty(tree, name);
      if (value === undefined) throw undefinedInWhere(`${tree.subject}.${name}`);
      return this.property(property, value, level);
    });
  }

  /** An array is an OR of its items, and an object an AND of its properties. */
  private branches(
    subject: string,
    where: unknown,
    depth: number,
    condition: (name: string, value: unknown, depth: number) => string,
  ): string {
    if (Array.isArray(where)) {
      const level = deeper(depth);
      return anyOf(Array.from(where, (branch) => this.branches(subject, branch, level, condition)));
    }
    if (!isProperties(where)) throw notProperties(subject, where);
    const conditions = Object.keys(where).map((name) => condition(name, where[name], depth));
    if (conditions.length > 0) return allOf(conditions);
    throw new InvalidArgumentError(
      `A branch of the where for ${subject} is empty, and would match every row. Leave it out, or give it a condition.`,
    );
  }

  private property(property: Property, value: unknown, depth: number): string {
    if (property.kind === 'column') return this.field(property.field, value, depth);
    if (property.kind === 'relation') return this.relation(property, value, depth);
    if (value !== null) return this.object(property.tree, value, deeper(depth));
    const stored = [...property.tree.properties.values()].filter((each) => each.kind !== 'relation' || each.links[0]);
    return allOf(stored.map((each) => this.property(each, null, depth)));
  }

  private relation(property: RelationProperty, value: unknown, depth: number): string {
    const { subject, relation, links } = property;
    const { target } = relation.inverseEntityMetadata;
    if (Array.isArray(value) && links.length > 0) {
      const level = deeper(depth);
      return anyOf(Array.from(value, (branch) => this.relation(property, this.assertBranch(subject, branch), level)));
    }
    if (links.length === 0) return this.related(property, value, depth);

    // A condition on the foreign key alone needs no other table. The key refers to nothing once one column is null.
    if (value === null) return anyOf(links.map(({ field }) => this.field(field, null, depth)));
    if (links.length === 1 && !isProperties(value)) return this.field(links[0].field, value, depth);
    if (typeof target === 'function' && value instanceof target) {
      const keyOf = ({ referenced }: Link): unknown => referenced.getEntityValue(value as object);
      return allOf(links.map((link) => this.field(link.field, keyOf(link), depth)));
    }
    const linkOf = (name: string): Link | undefined => links.find(({ referenced }) => referenced.propertyPath === name);
    if (isProperties(value) && !Object.keys(value).every(linkOf)) return this.related(property, value, depth);
    return this.branches(subject, value, deeper(depth), (name, part, level) =>
      this.field(linkOf(name)!.field, part, level),
    );
  }

  /** A branch holds conditions: a bare key there is most likely a list that was meant for `In`. */
  private assertBranch(subject: string, branch: unknown): unknown {
    if (Array.isArray(branch) || isProperties(branch)) return branch;
    throw notProperties(subject, branch);
  }

  /** A condition that reads the related table. */
  private related(property: RelationProperty, value: unknown, depth: number): string {
    const { alias, statement } = this;
    const join = joinOf(alias.table, property.relation, alias.table.database);
    if (this.level === MAX_RELATION_DEPTH) {
      throw new InvalidArgumentError(`The where follows relations more than ${MAX_RELATION_DEPTH} deep.`);
    }
    statement.tables.push(join.target.table.name);
    const related = new RelatedCondition(join, alias, `artery_${statement.tables.length}`, statement.visibility);
    const { text, values } = this.relatedClause(property, join, related, value, deeper(depth));
    for (const each of values) this.values.push(each);
    return text;
  }

  private relatedClause(
    { subject }: RelationProperty,
    { isList, target }: RelationJoin,
    related: RelatedCondition,
    value: unknown,
    depth: number,
  ): Clause {
    if (isList && !isProperties(value) && !Array.isArray(value)) {
      if (!isFindOperator(value)) throw notForList(subject);
      this.mayMatchNull = true;
      return related.count(subject, value);
    }
    if (isNull(value)) {
      this.mayMatchNull = true;
      return concat('not ', related.exists());
    }
    if (isFindOperator(value) && value.type === 'not' && isNull(value.child ?? value.value)) return related.exists();

    const inner = new WhereCompiler(related.alias, this.dialect, this.statement, this.level + 1);
    const { entity, primary } = target.table;
    const isEntity = typeof entity.target === 'function' && value instanceof entity.target && primary.length > 0;
    const text = isEntity
      ? allOf(primary.map((field) => inner.field(field, field.column.getEntityValue(value as object), depth)))
      : inner.object({ ...target.table.tree, subject }, value, depth);
    const where = { text, values: inner.values };
    if (isList || !inner.mayMatchNull) return related.exists(where);
    this.mayMatchNull = true;
    return related.outerJoined(where);
  }

  private field(field: Field, value: unknown, depth: number): string {
    if (field.column.isVirtualProperty && field.column.query && this.alias.role === 'write') {
      throw new InvalidArgumentError(`${field.subject} is a virtual column, which only a read can filter by.`);
    }
    // A client whose filter reaches another entity could otherwise guess a hidden value one letter at a time.
    if (this.level > 0 && !field.column.isSelect && !field.column.isPrimary) {
      throw new InvalidArgumentError(
        `${field.subject} has select: false, so that a where cannot reach it through a relation. Declare a statement.`,
      );
    }
    const sql = { column: this.alias.column(field), qualified: this.alias.qualified(field) };
    const condition = new FieldCondition(field, sql, this.dialect, this.values);
    const text = condition.of(value, depth);
    if (condition.mayMatchNull || field.column.isVirtualProperty) this.mayMatchNull = true;
    return text;
  }
}

function isNull(value: unknown): boolean {
  return value === null || (isFindOperator(value) && value.type === 'isNull');
}

function notProperties(subject: string, where: unknown): InvalidArgumentError {
  return new InvalidArgumentError(
    `The where for ${subject} must be an object of properties, or an array of them, not ${describeValue(where)}.`,
  );
}
