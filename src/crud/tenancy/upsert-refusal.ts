import { TenantError } from '../../errors/usage.errors.js';
import { anyOf, chunks } from '../clause.js';
import type { Crud } from '../crud.js';
import { WITH_DELETED } from '../row-filters.js';
import type { ConflictTarget } from '../write/conflict-target.js';
import type { NewRow } from '../write/new-row.js';
import { KEYS_PER_STATEMENT } from '../write/stored-rows.js';

/** The error for an upsert that was refused a stored row, and not for its version, if that row is another tenant's. */
export async function refusalOfUpsert(
  crud: Crud,
  target: ConflictTarget,
  rows: readonly NewRow[],
): Promise<TenantError | undefined> {
  const { statements, table, dialect } = crud;
  if (!statements.filters.tenant?.guard) return undefined;
  const refusal = new TenantError(
    `The ${table.entity.name} with that ${target.paths} is another tenant's. Nothing was written.`,
  );
  // A policy may hide the row. Where nothing else can have refused it, there is no need to look.
  const mayBeOther =
    table.discriminator ||
    dialect.writes.isRefusedConflict ||
    table.catalog.hasTrigger('before', 'insert') ||
    table.catalog.hasTrigger('before', 'update');
  if (!mayBeOther) return refusal;
  for (const chunk of chunks(rows, KEYS_PER_STATEMENT)) {
    const found = chunk.map(({ cells }) => target.condition(cells, 'equal'));
    const where = { text: anyOf(found.map(({ text }) => text)), values: found.flatMap(({ values }) => values) };
    const select = statements.exists({ ...WITH_DELETED, ofOtherTenants: true, where });
    if ((await crud.queries.value(select, crud.plainOptions)) !== null) return refusal;
  }
  return undefined;
}
