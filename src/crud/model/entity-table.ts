// This folder describes an entity's table for the rest of CRUD. A Field is one column, with the way to read and write
// its values. table-catalog.ts adds what only the database knows, such as triggers and unique indexes.
import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Database } from '../../transaction/database.js';
import { Field } from './field.js';
import { type PropertyTree, propertyTreeOf } from './property-tree.js';
import { TableCatalog } from './table-catalog.js';

/** The cells of some fields of one row, in the order of those fields. */
export type Key = readonly unknown[];

/** An entity's table and columns. */
export class EntityTable {
  /** Quoted, with its schema. */
  readonly name: string;
  /** Quoted, without its schema. */
  readonly ownName: string;
  readonly fields: readonly Field[];
  readonly tree: PropertyTree;
  readonly primary: readonly Field[];
  readonly selected: readonly Field[];
  readonly version: Field | undefined;
  readonly updateDate: Field | undefined;
  readonly deleteDate: Field | undefined;
  readonly discriminator: Field | undefined;
  /** The entity, then those that inherit its table from it. */
  readonly variants: readonly EntityMetadata[];
  readonly catalog: TableCatalog;

  constructor(
    readonly entity: EntityMetadata,
    readonly database: Database,
  ) {
    const { dialect } = database;
    const parts = entity.tablePath.split('.').map((part) => dialect.quoteName(part));
    this.name = parts.join('.');
    this.ownName = parts[parts.length - 1];

    const fields = (this.fields = entity.columns.map((column) => new Field(column, entity, database)));
    const fieldOf = (column: EntityColumn | undefined): Field | undefined => fields.find((f) => f.column === column);
    this.tree = propertyTreeOf(entity, fields);
    this.primary = fields.filter(({ column }) => column.isPrimary);
    this.selected = fields.filter(({ column }) => column.isSelect || column.isPrimary || column.isDiscriminator);
    this.version = fieldOf(entity.versionColumn);
    this.updateDate = fieldOf(entity.updateDateColumn);
    this.deleteDate = fieldOf(entity.deleteDateColumn);
    this.discriminator = fieldOf(entity.discriminatorColumn);
    this.catalog = new TableCatalog(dialect.catalog, entity.tablePath.split('.'), fields, database.schemaChanges);
    this.variants = [entity, ...(this.discriminator ? entity.childEntityMetadatas : [])];
  }

  /** Whether `=` finds every row whose primary key reads as this one. */
  isExactKey(key: Key): boolean {
    const { primary } = this;
    for (let at = 0; at < primary.length; at++) if (primary[at].syntax.alike?.applies(key[at])) return false;
    return true;
  }

  /** Whether updating an entity sets a field, as opposed to the fields that identify the row or record its history. */
  isContent({ column, isWritable }: Field): boolean {
    const isKept = column.isPrimary || column.isDiscriminator || column.isCreateDate;
    return isWritable && column.isUpdate && !isKept && !column.isVersion && !column.isUpdateDate;
  }

  /** The entity that an object stands for: by its class, else by its discriminator property. */
  variantOf(object: object): EntityMetadata {
    const { variants, discriminator, entity } = this;
    if (!discriminator) return entity;
    for (let owner = Reflect.getPrototypeOf(object); owner; owner = Reflect.getPrototypeOf(owner)) {
      const { constructor } = owner;
      const child = variants.find((variant) => variant !== entity && variant.target === constructor);
      if (child) return child;
    }
    const kind: unknown = Reflect.get(object, discriminator.column.propertyName);
    const variant = kind === undefined ? entity : variants.find((each) => each.discriminatorValue === kind);
    if (variant) return variant;
    const kinds = variants.map((each) => each.discriminatorValue).join(', ');
    throw new InvalidArgumentError(`${discriminator.subject} must be one of ${kinds}.`);
  }
}
