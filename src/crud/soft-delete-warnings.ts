import { flaggedResources } from '../statement/resource-options.js';
import type { Crud } from './crud.js';

const FLAG_TYPES = /^(?:char|bpchar|character|bool|boolean|bit|tinyint|smallint|int2|enum)$/;
const DATE_TYPES = /date|time/;

/** What the start-up report says of a resource whose soft deletes will not work as they were meant. */
export async function softDeleteWarnings(crud: Crud): Promise<string[]> {
  return [...ofMissingFlag(crud), ...(await ofDeleteDate(crud))];
}

function ofMissingFlag({ database, table: { entity }, settings }: Crud): string[] {
  const [other] = settings.softDelete ? [] : flaggedResources(database, entity);
  if (!other) return [];
  return [
    `${other.name} soft-deletes ${entity.name} by ${other.flag.property}, and this resource has no option softDelete, ` +
      'so it ignores that flag when it reads and deletes. Give both the same option.',
  ];
}

async function ofDeleteDate(crud: Crud): Promise<string[]> {
  const { deleteDate, catalog } = crud.table;
  const isFlag = crud.statements.filters.softDelete?.flag?.field.slot === deleteDate?.slot;
  if (!deleteDate || isFlag || !crud.database.dataSource.isInitialized) return [];
  if (!catalog.isCurrent()) {
    await crud.readCatalog();
    // A migration may still run between the start-up check and the first call.
    catalog.forget();
  }
  const { stored, subject, path } = deleteDate;
  if (!stored) return [];
  const isFlagType = FLAG_TYPES.test(stored.type) || (stored.hasDefault && !DATE_TYPES.test(stored.type));
  if (stored.isNullable && !isFlagType) return [];
  return [
    `${subject} is the delete date, and its column is ${stored.isNullable ? `of type ${stored.type}` : 'NOT NULL'}. ` +
      'Every row in which it is not NULL counts as deleted. For a flag, make it a plain column and give ' +
      `@ArteryResource the option softDelete: { property: '${path}', live, deleted }.`,
  ];
}
