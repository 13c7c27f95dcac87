import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Embedded, Relation } from '../typeorm.internals.js';
import type { Field } from './field.js';

/** One column of a foreign key, and the column of the other entity that it refers to. */
export interface Link {
  readonly field: Field;
  readonly referenced: EntityColumn;
}

export type RelationProperty = {
  readonly kind: 'relation';
  readonly subject: string;
  readonly relation: Relation;
  /** Empty where the foreign key is in another table. */
  readonly links: readonly Link[];
};

export type Property =
  | { readonly kind: 'column'; readonly field: Field }
  | { readonly kind: 'embedded'; readonly embedded: Embedded; readonly tree: PropertyTree }
  | RelationProperty;

/** The properties of an entity, or of an object embedded in it. */
export interface PropertyTree {
  /** `'User'` or `'User.address'`, for messages. */
  readonly subject: string;
  readonly properties: ReadonlyMap<string, Property>;
  /** The same, for code that runs once a row: walking a map allocates. */
  readonly entries: readonly { readonly name: string; readonly property: Property }[];
}

export function propertyTreeOf(entity: EntityMetadata, fields: readonly Field[], within?: Embedded): PropertyTree {
  const subject = within ? `${entity.name}.${within.propertyPath}` : entity.name;
  const properties = new Map<string, Property>();
  const isHere = ({ embeddedMetadata }: EntityColumn | Relation): boolean =>
    embeddedMetadata?.propertyPath === within?.propertyPath;
  const linksOf = (relation: Relation): Link[] =>
    (relation.isWithJoinColumn ? relation.joinColumns : []).map((column) => ({
      field: fields.find((field) => field.column === column) ?? fieldNamed(fields, column),
      referenced: referencedBy(relation, column),
    }));

  for (const field of fields) {
    if (isHere(field.column)) properties.set(field.column.propertyName, { kind: 'column', field });
  }
  for (const embedded of (within ?? entity).embeddeds) {
    properties.set(embedded.propertyName, {
      kind: 'embedded',
      embedded,
      tree: propertyTreeOf(entity, fields, embedded),
    });
  }
  // A foreign key with no property of its own has the name of its relation, and is replaced here.
  for (const relation of entity.relations.filter(isHere)) {
    const { propertyName: name } = relation;
    properties.set(name, { kind: 'relation', subject: `${subject}.${name}`, relation, links: linksOf(relation) });
  }
  for (const { propertyName, relation } of within ? [] : entity.relationIds) {
    properties.set(propertyName, { kind: 'column', field: linksOf(relation)[0].field });
  }
  return { subject, properties, entries: [...properties].map(([name, property]) => ({ name, property })) };
}

export function unknownProperty({ subject, properties }: PropertyTree, name: string): InvalidArgumentError {
  const known = [...properties.keys()].join(', ');
  return new InvalidArgumentError(`${subject} has no property ${JSON.stringify(name.slice(0, 60))}. It has ${known}.`);
}

function fieldNamed(fields: readonly Field[], { databaseName }: EntityColumn): Field {
  return fields.find((field) => field.column.databaseName === databaseName)!;
}

/** A column that two relations share remembers only one of them, and the foreign keys remember both. */
export function referencedBy(relation: Relation, column: EntityColumn): EntityColumn {
  const [key] = relation.foreignKeys;
  return key?.referencedColumns[key.columns.indexOf(column)] ?? column.referencedColumn!;
}
