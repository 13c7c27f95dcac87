import type { Dialect } from '../../dialect/dialect.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import { describeValue } from '../../sql/describe-value.js';
import { allOf, anyOf, type Clause } from '../clause.js';
import { isProperties } from '../input/read-values.js';
import type { Field } from '../model/field.js';
import {
  type Link,
  type Property,
  type RelationProperty,
  type PropertyTree,
  unknownProperty,
} from '../model/property-tree.js';
import type { TableAlias } from '../model/table-alias.js';
import { deeper, FieldCondition, undefinedInWhere } from './field-condition.js';

/** The condition of a read. There is none for `{}`, and `[]` matches no row. */
export function readCondition(alias: TableAlias, dialect: Dialect, where: unknown): Clause | undefined {
  if (isProperties(where) && Object.keys(where).length === 0) return undefined;
  return new WhereCompiler(alias, dialect).compile(where);
}

/** The condition of an update or a delete. It may not be empty. */
export function writeCondition(alias: TableAlias, dialect: Dialect, where: unknown): Clause {
  if (where === undefined || ((isProperties(where) || Array.isArray(where)) && Object.keys(where).length === 0)) {
    throw new InvalidArgumentError('The where is empty. To write to every row, declare a statement that says so.');
  }
  return new WhereCompiler(alias, dialect).compile(where);
}

class WhereCompiler {
  private readonly values: unknown[] = [];

  constructor(
    private readonly alias: TableAlias,
    private readonly dialect: Dialect,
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
    if (!isProperties(where)) {
      throw new InvalidArgumentError(
        `The where for ${subject} must be an object of properties, or an array of them, not ${describeValue(where)}.`,
      );
    }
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

  private relation({ subject, relation, links }: RelationProperty, value: unknown, depth: number): string {
    const needsJoin = (what: string): InvalidArgumentError =>
      new InvalidArgumentError(
        `${what} is not in the table of ${this.alias.table.entity.name}. Write a join to filter by it.`,
      );
    if (links.length === 0) throw needsJoin(subject);
    // A foreign key refers to nothing as soon as one of its columns is null.
    if (value === null) return anyOf(links.map(({ field }) => this.field(field, null, depth)));
    if (links.length === 1 && !isProperties(value) && !Array.isArray(value)) {
      return this.field(links[0].field, value, depth);
    }
    const { target } = relation.inverseEntityMetadata;
    if (typeof target === 'function' && value instanceof target) {
      const keyOf = ({ referenced }: Link): unknown => referenced.getEntityValue(value as object);
      return allOf(links.map((link) => this.field(link.field, keyOf(link), depth)));
    }
    return this.branches(subject, value, deeper(depth), (name, part, level) => {
      const link = links.find(({ referenced }) => referenced.propertyPath === name);
      if (!link) throw needsJoin(`${subject}.${name.slice(0, 60)}`);
      return this.field(link.field, part, level);
    });
  }

  private field(field: Field, value: unknown, depth: number): string {
    if (field.column.isVirtualProperty && field.column.query && this.alias.role === 'write') {
      throw new InvalidArgumentError(`${field.subject} is a virtual column, which only a read can filter by.`);
    }
    const sql = { column: this.alias.column(field), qualified: this.alias.qualified(field) };
    return new FieldCondition(field, sql, this.dialect, this.values).of(value, depth);
  }
}
