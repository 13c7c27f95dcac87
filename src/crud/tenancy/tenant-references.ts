import type { EntityMetadata } from 'typeorm';
import type { EntityColumn } from '../../dialect/write-syntax.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { referencedBy } from '../model/property-tree.js';
import type { StatementBuilder } from '../statement-builder.js';

/** A foreign key to the table of an entity that has tenants. */
export interface TenantReference {
  readonly fields: readonly Field[];
  readonly target: StatementBuilder;
  /** The field that each of `fields` refers to. */
  readonly targetFields: readonly Field[];
}

/** A foreign key by the names of its columns. */
interface Declared {
  readonly columns: readonly string[];
  readonly entity: EntityMetadata | undefined;
  readonly referenced: readonly string[];
}

const nameOf = ({ databaseName }: EntityColumn): string => databaseName;

/**
 * The foreign keys through which a row could refer to another tenant's. They are those of the entity's relations, which
 * may have no constraint, and those that only the table has.
 */
export function tenantReferencesOf(
  source: StatementBuilder,
  entities: readonly EntityMetadata[],
  builderOf: (entity: EntityMetadata) => StatementBuilder | undefined,
): TenantReference[] {
  const references = new Map<string, TenantReference>();
  for (const { columns, entity, referenced } of foreignKeysOf(source.table, entities)) {
    // The root of a hierarchy has the rows of every class.
    const target = entity && builderOf(rootOf(entity));
    if (!target) continue;
    const [fields, targetFields] = [fieldsNamed(source.table, columns), fieldsNamed(target.table, referenced)];
    if (!fields || !targetFields) continue;
    // A key that includes the tenant on both sides cannot lead to another tenant.
    const tenantAt = fields.findIndex(({ slot }) => slot === source.filters.tenant?.field.slot);
    if (tenantAt >= 0 && targetFields[tenantAt].slot === target.filters.tenant!.field.slot) continue;
    const signature = `${target.table.name} ${fields
      .map(({ slot }, at) => `${slot}>${targetFields[at].slot}`)
      .sort()
      .join()}`;
    references.set(signature, { fields, target, targetFields });
  }
  return [...references.values()];
}

function foreignKeysOf({ entity, catalog }: EntityTable, entities: readonly EntityMetadata[]): Declared[] {
  const ofRelations = entity.relationsWithJoinColumns.map((relation) => ({
    columns: relation.joinColumns.map(nameOf),
    entity: relation.inverseEntityMetadata,
    referenced: relation.joinColumns.map((column) => nameOf(referencedBy(relation, column))),
  }));
  const ofJunction = (entity.isJunction ? [entity.ownerColumns, entity.inverseColumns] : []).map((columns) => ({
    columns: columns.map(nameOf),
    entity: columns[0]?.referencedColumn?.entityMetadata,
    referenced: columns.map(({ referencedColumn }) => nameOf(referencedColumn!)),
  }));
  const ofConstraints = entity.foreignKeys.map((key) => ({
    columns: key.columnNames,
    entity: key.referencedEntityMetadata,
    referenced: key.referencedColumnNames,
  }));
  const ofTable = (catalog.foreignKeys ?? []).flatMap(({ columns, table, schema, referenced }) =>
    entities
      .filter(
        (each) => isSameName(each.tableName, table) && isSameName(each.tablePath.split('.').at(-2) ?? schema, schema),
      )
      .map((target) => ({
        columns,
        entity: target,
        referenced: referenced.length > 0 ? referenced : target.primaryColumns.map(nameOf),
      })),
  );
  return [...ofRelations, ...ofJunction, ...ofConstraints, ...ofTable];
}

function isSameName(one: string | undefined, other: string | undefined): boolean {
  return other === undefined || one?.toLowerCase() === other.toLowerCase();
}

function rootOf(entity: EntityMetadata): EntityMetadata {
  return entity.tableType === 'entity-child' && entity.parentEntityMetadata
    ? rootOf(entity.parentEntityMetadata)
    : entity;
}

function fieldsNamed(table: EntityTable, names: readonly string[]): Field[] | undefined {
  const fields = names.map((name) => table.catalog.field(name));
  return fields.length > 0 && fields.every((field) => field !== undefined) ? fields : undefined;
}
