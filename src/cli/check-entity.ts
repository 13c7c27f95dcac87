import type { EntityMetadata } from 'typeorm';
import { firstCause } from '../dialect/nullability/value.js';
import { joinPath } from '../mapping/property-path.js';
import type { Inspection } from '../dialect/inspector.js';
import type { EntityColumn } from '../dialect/write-syntax.js';
import { DefinitionError } from '../errors/usage.errors.js';
import type { RowClass } from '../execution/execution-options.js';
import { type ActualRow, type ActualType, listOf, rowType } from './actual-type.js';
import { describeError } from './cannot-check.js';
import { compareResult } from './compare-result.js';
import type { Finding } from './report.js';
import type { Session } from './session.js';
import type { DeclaredType } from './typescript/declared-type.js';

/** Compares an entity's properties with what reading each of their columns from the table gives. */
export async function checkEntity(
  session: Session,
  target: RowClass,
  declared: DeclaredType | undefined,
): Promise<Finding[]> {
  const { database, resolver } = session;
  const entity = database.dataSource.getMetadata(target as Parameters<typeof database.dataSource.getMetadata>[0]);
  const stored = entity.columns.filter(({ isVirtualProperty }) => !isVirtualProperty);
  let inspection = await read(session, entity, stored);
  const findings: Finding[] = [];
  if (typeof inspection === 'string') {
    const refusal = await read(session, entity, []);
    if (typeof refusal === 'string')
      return [{ severity: 'error', message: `The entity's table cannot be read: ${refusal}` }];
    const present: EntityColumn[] = [];
    for (const column of stored) {
      if (typeof (await read(session, entity, [column])) !== 'string') present.push(column);
      else findings.push(missingColumn(entity, column, declared, refusal));
    }
    inspection = await read(session, entity, present);
  }
  if (!declared || typeof inspection === 'string') return findings;
  const { mapper } = resolver.resolveOn(database, { as: target });
  const actual = rowType(mapper, inspection);
  compareResult(declared, actual, { findings, completions: [], isFilled: () => true });
  // TypeORM and CrudResource have the database convert a spatial value, which a bare SELECT does not.
  const { spatialTypes } = database.dataSource.driver;
  const isSpatial = ({ property = '' }: Finding): boolean =>
    spatialTypes.includes(entity.findColumnWithPropertyPathStrict(property)?.type ?? String);
  return findings.filter((finding) => !isSpatial(finding) || !finding.message.includes(' gives '));
}

/** Adds to an entity's row what the option `relations` loads. */
export async function withRelations(session: Session, actual: ActualType, relations: object): Promise<ActualType> {
  const [row] = actual.alternatives as ActualRow[];
  const { entity, embedded = '' } = row.target;
  const properties = new Map(row.properties);
  for (const [name, wanted] of Object.entries(relations) as [string, boolean | object][]) {
    if (!wanted) continue;
    const nested = wanted === true ? {} : wanted;
    const relation = entity?.findRelationWithPropertyPath(joinPath(embedded, name));
    if (!relation) {
      if (properties.has(name)) properties.set(name, await withRelations(session, properties.get(name)!, nested));
      continue;
    }
    const target = relation.inverseEntityMetadata;
    const columns = target.columns.filter(({ isSelect, isVirtualProperty }) => isSelect && !isVirtualProperty);
    const inspection = await read(session, target, columns);
    if (typeof inspection === 'string') throw new DefinitionError(`The relation ${name} cannot be read: ${inspection}`);
    const { mapper } = session.resolver.resolveOn(session.database, { as: target.target as RowClass });
    const related = await withRelations(session, rowType(mapper, inspection), nested);
    if (relation.isOneToMany || relation.isManyToMany) {
      properties.set(name, listOf(related));
      continue;
    }
    // The foreign key is a property of its own, or else stands in the relation's place.
    const keys = relation.joinColumns.map((key) => row.properties.get(key.isVirtual ? name : key.propertyName));
    const absence = firstCause([
      ...keys.map((key) => key?.null),
      relation.isOwning ? undefined : { reason: `when no ${target.name} refers to the row`, certain: true },
      target.deleteDateColumn && { reason: `when the ${target.name} is soft-deleted`, certain: true },
      keys.includes(undefined) && relation.isNullable
        ? { reason: 'because the relation is nullable', certain: true }
        : undefined,
    ]);
    properties.set(name, { ...related, null: absence });
  }
  return { ...actual, alternatives: [{ ...row, properties }] };
}

/** Gives the database's message if it refuses. With no columns, it reads all that the table has. */
async function read(
  session: Session,
  entity: EntityMetadata,
  columns: readonly EntityColumn[],
): Promise<Inspection | string> {
  const { dialect } = session.database;
  const table = entity.tablePath.split('.').map((part) => dialect.quoteName(part));
  const names = new Set(
    columns.map(({ databaseName }) => `t.${dialect.quoteName(databaseName)} as ${dialect.quoteName(databaseName)}`),
  );
  try {
    return await session.inspector.inspect(
      `select ${[...names].join(', ') || '*'} from ${table.join('.')} t`,
      new Set(),
    );
  } catch (error) {
    if (!dialect.readFailure(error)) throw error;
    return describeError(error);
  }
}

function missingColumn(
  entity: EntityMetadata,
  column: EntityColumn,
  declared: DeclaredType | undefined,
  table: Inspection,
): Finding {
  const [name] = column.propertyPath.split('.');
  return {
    severity: 'error',
    property: column.propertyPath,
    site: declared?.properties.find((property) => property.name === name)?.site(),
    message:
      `${column.propertyPath} maps to the column "${column.databaseName}", which ${entity.tableName} does not have. ` +
      `It has: ${table.columns.map((each) => each.name).join(', ')}. Correct the column's name, or run the migration that adds it.`,
  };
}
