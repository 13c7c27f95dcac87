// This folder reads relations. relation-request.ts checks what a call asks for, relation-join.ts says how two tables
// meet, relation-query.ts writes the statement for one relation of many parents, and relation-loader.ts sends those a
// level at a time and hands the rows to their parents.

import type { EntityColumn } from '../../dialect/write-syntax.js';
import { DefinitionError } from '../../errors/usage.errors.js';
import type { Database } from '../../transaction/database.js';
import { statementsOf } from '../crud.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import { referencedBy } from '../model/property-tree.js';
import type { TableAlias } from '../model/table-alias.js';
import type { StatementBuilder } from '../statement-builder.js';
import { TenantFilter } from '../tenancy/tenant-filter.js';
import type { Relation } from '../typeorm.internals.js';

/** The table of a many-to-many relation. */
export interface Junction {
  readonly statements: StatementBuilder;
  /** Its columns that refer to `sourceFields`, in their order. */
  readonly toSource: readonly Field[];
  /** Its columns that refer to `targetFields`, in their order. */
  readonly toTarget: readonly Field[];
}

/** How the rows of a relation are found, seen from the entity that declares it (the source). */
export interface RelationJoin {
  readonly relation: Relation;
  readonly source: EntityTable;
  readonly sourceTenant: TenantFilter | undefined;
  readonly target: StatementBuilder;
  readonly isList: boolean;
  /** `sourceFields` are a foreign key. Otherwise a foreign key of the target or the junction refers to them. */
  readonly holdsForeignKey: boolean;
  /** Without a junction, each equals the target field at its place. */
  readonly sourceFields: readonly Field[];
  readonly targetFields: readonly Field[];
  readonly junction: Junction | undefined;
}

const joins = new WeakMap<EntityTable, Map<Relation, RelationJoin>>();

export function joinOf(source: EntityTable, relation: Relation, database: Database): RelationJoin {
  let known = joins.get(source);
  if (!known) joins.set(source, (known = new Map<Relation, RelationJoin>()));
  let join = known.get(relation);
  if (!join) known.set(relation, (join = createJoin(source, relation, database)));
  return join;
}

/** The condition that the columns of one table equal those of another, each to each. */
export function equalColumns(
  one: TableAlias,
  fields: readonly Field[],
  other: TableAlias,
  otherFields: readonly Field[],
): string {
  return fields.map((field, at) => `${one.qualified(field)} = ${other.qualified(otherFields[at])}`).join(' and ');
}

function createJoin(source: EntityTable, relation: Relation, database: Database): RelationJoin {
  return {
    relation,
    source,
    sourceTenant: TenantFilter.of(source, database.tenancy),
    isList: relation.isOneToMany || relation.isManyToMany,
    ...columnsOf(source, relation, database),
    // The resource that gives the entity a soft-delete flag may be registered after this relation is first looked at.
    get target() {
      return statementsOf(relation.inverseEntityMetadata, database);
    },
  };
}

function columnsOf(
  source: EntityTable,
  relation: Relation,
  database: Database,
): Omit<RelationJoin, 'relation' | 'source' | 'sourceTenant' | 'target' | 'isList'> {
  const target = statementsOf(relation.inverseEntityMetadata, database);
  const owner = relation.isOwning ? relation : relation.inverseRelation;
  if (!owner || owner.joinColumns.length === 0) {
    throw new DefinitionError(
      `${source.entity.name}.${relation.propertyPath} has no foreign key. Give one of its sides a @JoinColumn or ` +
        '@JoinTable, and name that side in the other.',
    );
  }
  if (relation.isManyToMany) {
    const statements = statementsOf(owner.junctionEntityMetadata!, database);
    const sides = [owner.joinColumns, owner.inverseJoinColumns];
    const [own, other] = relation.isOwning ? sides : sides.reverse();
    const referenced = ({ referencedColumn }: EntityColumn): EntityColumn => referencedColumn!;
    return {
      holdsForeignKey: false,
      sourceFields: fieldsOf(source, own.map(referenced)),
      targetFields: fieldsOf(target.table, other.map(referenced)),
      junction: { statements, toSource: fieldsOf(statements.table, own), toTarget: fieldsOf(statements.table, other) },
    };
  }
  const foreignKey = owner.joinColumns;
  const referenced = foreignKey.map((column) => referencedBy(owner, column));
  return {
    holdsForeignKey: relation.isOwning,
    sourceFields: fieldsOf(source, relation.isOwning ? foreignKey : referenced),
    targetFields: fieldsOf(target.table, relation.isOwning ? referenced : foreignKey),
    junction: undefined,
  };
}

/** Under inheritance, each class has column metadata of its own for one column of the table. */
function fieldsOf({ fields, entity }: EntityTable, columns: readonly EntityColumn[]): Field[] {
  return columns.map((column) => {
    const field =
      fields.find((each) => each.column === column) ??
      fields.find((each) => each.column.databaseName === column.databaseName);
    if (field) return field;
    throw new DefinitionError(`A relation joins on ${column.databaseName}, which is no column of ${entity.name}.`);
  });
}
