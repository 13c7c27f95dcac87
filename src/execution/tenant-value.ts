import { TenantError } from '../errors/usage.errors.js';
import { tenantColumnOf } from '../mapping/tenant-column.js';
import type { Database } from '../transaction/database.js';
import type { TenantId } from '../transaction/tenancy/tenancy-options.js';

const INTEGER_TYPE = /^((tiny|small|medium|big)?int|integer)$/;

/**
 * Gives what `:$tenant` binds for an id, where that is not the id as it is. MySQL and MariaDB compare text with a number
 * as numbers, so tenant 7 would get the rows of '7f3a', and 'acme' those of tenant 0.
 */
export function tenantValueOf({ dataSource, dialect, tenancy }: Database): ((id: TenantId) => TenantId) | undefined {
  if (!tenancy || (dialect.name !== 'MySQL' && dialect.name !== 'MariaDB')) return undefined;
  const columns = dataSource.entityMetadatas
    .filter(({ isJunction }) => !isJunction)
    .flatMap((entity) => tenantColumnOf(entity, tenancy.property) ?? []);
  const areIntegers = columns.every(
    (column) => !column.transformer && INTEGER_TYPE.test(dataSource.driver.normalizeType(column)),
  );
  // Text would be right for integer columns too, but MySQL then prepares the statement again at each call.
  return columns.length > 0 && areIntegers ? integerOf : String;
}

function integerOf(id: TenantId): TenantId {
  if (typeof id !== 'string') return id;
  if (/^-?\d+$/.test(id)) return Number.isSafeInteger(Number(id)) ? Number(id) : BigInt(id);
  throw new TenantError("The current tenant's id is no integer, and the tenant columns hold integers.");
}
