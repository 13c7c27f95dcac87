import type { EntityMetadata } from 'typeorm';
import type { Inspection } from '../dialect/inspector.js';
import type { EntityColumn } from '../dialect/write-syntax.js';
import type { RowClass } from '../execution/execution-options.js';
import { rowType } from './actual-type.js';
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
