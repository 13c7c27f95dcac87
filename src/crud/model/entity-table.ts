import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import { InvalidArgumentError } from '../../errors/usage.errors.js';
import type { Database } from '../../transaction/database.js';
import { allOf, anyOf, bind, type Clause } from '../clause.js';
import { Field } from './field.js';
import { type Shape, shapeOf } from './shape.js';

/** The cells of some fields of one row, in the order of those fields. */
export type Key = readonly unknown[];

/** An entity as SQL sees it. */
export class EntityTable {
  /** Quoted, with its schema. */
  readonly name: string;
  /** What qualifies a column in a write. */
  readonly ownName: string;
  /** What qualifies a column in a read. A subquery on the same table would hide the table's own name. */
  readonly alias: string;
  readonly fields: readonly Field[];
  readonly shape: Shape;
  readonly primary: readonly Field[];
  readonly selected: readonly Field[];
  readonly version: Field | undefined;
  readonly updateDate: Field | undefined;
  readonly deleteDate: Field | undefined;
  readonly discriminator: Field | undefined;
  /** The entity, then those that inherit its table from it. */
  readonly variants: readonly EntityMetadata[];
  /** `select ... from ...`, for whole entities. */
  readonly select: string;

  constructor(
    readonly entity: EntityMetadata,
    private readonly database: Database,
  ) {
    const { dialect } = database;
    const parts = entity.tablePath.split('.').map((part) => dialect.quoteName(part));
    this.name = parts.join('.');
    this.ownName = parts[parts.length - 1];
    this.alias = dialect.quoteName('artery_row');

    const fields = (this.fields = entity.columns.map((column) => new Field(column, entity, database)));
    const fieldOf = (column: EntityColumn | undefined): Field | undefined => fields.find((f) => f.column === column);
    this.shape = shapeOf(entity, fields);
    this.primary = fields.filter(({ column }) => column.isPrimary);
    this.selected = fields.filter(({ column }) => column.isSelect || column.isPrimary || column.isDiscriminator);
    this.version = fieldOf(entity.versionColumn);
    this.updateDate = fieldOf(entity.updateDateColumn);
    this.deleteDate = fieldOf(entity.deleteDateColumn);
    this.discriminator = fieldOf(entity.discriminatorColumn);
    this.variants = [entity, ...(this.discriminator ? entity.childEntityMetadatas : [])];
    this.select = this.selectOf(this.listOf(this.selected));
  }

  selectOf(list: string): string {
    return `select ${list} from ${this.name} ${this.alias}`;
  }

  listOf(fields: readonly Field[]): string {
    const items = fields.map((field) => {
      const expression = this.queryOf(field) ?? field.syntax.read?.(field.name);
      return expression === undefined ? field.name : `${expression} as ${field.name}`;
    });
    return [...new Set(items)].join(', ');
  }

  /** The SQL of a `@VirtualColumn`. It is valid only in a read. */
  queryOf({ column }: Field): string | undefined {
    return column.isVirtualProperty && column.query ? `(${column.query(this.alias)}\n)` : undefined;
  }

  /** ` where ...` for the rows of this entity that meet a condition, or nothing. */
  where(condition: Clause | undefined, withDeleted: boolean): Clause {
    const conditions = condition ? [condition.text] : [];
    const values = condition ? [...condition.values] : [];
    if (this.deleteDate && !withDeleted) conditions.push(`${this.deleteDate.name} is null`);
    if (this.discriminator && this.entity.parentEntityMetadata) {
      const kinds = this.variants.map((variant) => this.discriminator?.cellOf(variant.discriminatorValue));
      conditions.push(`${this.discriminator.name} in (${bind(values, kinds)})`);
    }
    return { text: conditions.length > 0 ? ` where ${conditions.join(' and ')}` : '', values };
  }

  /** The condition for the rows in which `fields` hold one of `keys`. */
  hasKey(keys: readonly Key[], fields: readonly Field[] = this.primary): Clause {
    const values: unknown[] = [];
    if (keys.length > 1 && fields.length === 1 && fields[0].isListable) {
      return { text: `${fields[0].name} in (${bind(values, keys.flat())})`, values };
    }
    const each = keys.map((key) => allOf(fields.map((field, at) => field.compare(field.name, '=', key[at], values))));
    return { text: anyOf(each), values };
  }

  /** The condition on the primary key, with nulls for its cells. */
  hasSomeKey(): Clause {
    return this.hasKey([this.primary.map(() => null)]);
  }

  /** Whether updating an entity sets a field, as opposed to the fields that identify the row or record its history. */
  isContent({ column, isWritable }: Field): boolean {
    const isKept = column.isPrimary || column.isDiscriminator || column.isCreateDate;
    return isWritable && column.isUpdate && !isKept && !column.isVersion && !column.isUpdateDate;
  }

  /** The assignments that go with every change of a row, but for the fields that the change sets itself. */
  touch(assigned: readonly Field[] = []): string[] {
    const { version, updateDate } = this;
    const assignments = version ? [`${version.name} = ${this.ownName}.${version.name} + 1`] : [];
    if (updateDate && !assigned.includes(updateDate)) assignments.push(this.setToNow(updateDate));
    return assignments;
  }

  setToNow({ name, column }: Field): string {
    return `${name} = ${this.database.dialect.writes.now(column)}`;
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
