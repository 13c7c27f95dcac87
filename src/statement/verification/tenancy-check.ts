import type { EntityMetadata } from 'typeorm';
import { ROW_SECURITY, UNBOUND } from '../../dialect/postgres/postgres.row-security.js';
import { attempt, requestOf } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { tenantColumnOf } from '../../mapping/tenant-column.js';
import { fragmentOf, type Sql } from '../../sql/fragment.js';
import { type TableName, tableNamesIn } from '../../sql/table-names.js';
import { bindTenant, TENANT_NAME, withoutTenancy } from '../../sql/tenant.js';
import type { Database } from '../../transaction/database.js';
import type { VerificationWarning } from './verification-report.js';

const A_READ = fragmentOf(['select 1'], []);

/** The problem of a hand-written statement that would reach every tenant's rows, if it would. */
export async function tenancyProblem(resolved: ResolvedStatement, fragment: Sql): Promise<string | undefined> {
  const { database, renderer } = resolved;
  const bindsTenant = fragment.traits.tenant || fragment.traits.names?.includes(TENANT_NAME);
  if (!database.tenancy) return bindsTenant ? withoutTenancy().message : undefined;
  if (bindsTenant) return undefined;
  const entities = confinedEntities(database);
  const { text } = renderer.render(bindTenant(fragment, null), true);
  for (const name of tableNamesIn(text, database.dialect.syntax)) {
    const entity = entities.find((each) => isTableOf(each, name));
    if (!entity) continue;
    const hasPolicies = database.dialect.name === 'PostgreSQL';
    const state = hasPolicies ? await rowSecurityOf(resolved, name.written) : undefined;
    // The statement has been prepared, so a name that is no table is that of a WITH query.
    if (hasPolicies && (state === undefined || state === 'bound')) continue;
    const policy = state && database.tenancy.hasSettings ? ` No policy confines it: ${UNBOUND[state]}` : '';
    return (
      `The statement names ${entity.tableName}, which holds the rows of all tenants. Add a condition on ` +
      `${fragment.traits.names ? ':$tenant' : 'sql.tenant'}, or give it the option acrossTenants: true.${policy}`
    );
  }
  return undefined;
}

/** The warnings about the option `tenancy` itself. Each of `databases` stands for one database of the app. */
export async function tenancyWarnings(databases: readonly ResolvedStatement[]): Promise<VerificationWarning[]> {
  const { tenancy } = databases[0]?.database ?? {};
  if (!tenancy) return [];
  if (!tenancy.hasSettings) {
    if (databases.some(({ database }) => confinedEntities(database).length > 0)) return [];
    const message = `No entity has the property ${tenancy.property}, so CRUD confines nothing. Check its spelling.`;
    return [{ statement: 'tenancy', message }];
  }
  const warnings: VerificationWarning[] = [];
  for (const resolved of databases) {
    const { dialect } = resolved.database;
    for (const { name, tablePath } of confinedEntities(resolved.database)) {
      const written = tablePath.split('.').map((part) => dialect.quoteName(part));
      const cause = UNBOUND[(await rowSecurityOf(resolved, written.join('.'))) ?? 'bound'];
      if (cause) warnings.push({ statement: name, message: `tenancy.settings cannot protect ${tablePath}: ${cause}` });
    }
  }
  return warnings;
}

/** One for each table. Under inheritance, the parent lists the columns of its children too. */
function confinedEntities({ dataSource, tenancy }: Database): EntityMetadata[] {
  return dataSource.entityMetadatas.filter(
    (entity) => entity.tableType !== 'entity-child' && !entity.isJunction && tenantColumnOf(entity, tenancy?.property),
  );
}

function isTableOf({ tablePath }: EntityMetadata, { parts }: TableName): boolean {
  const own = tablePath.toLowerCase().split('.');
  return own.at(-1) === parts.at(-1) && (own.length < 2 || parts.length < 2 || own.at(-2) === parts.at(-2));
}

async function rowSecurityOf(resolved: ResolvedStatement, table: string): Promise<string | undefined> {
  const provider = resolved.database.provider();
  const sent = { ...resolved.renderer.render(A_READ), text: ROW_SECURITY, values: [table] };
  const request = { ...requestOf(resolved, provider, sent, () => (cells) => cells[0] as string), prepare: false };
  const { rows } = await attempt(resolved, provider, sent, ({ connection }) => connection.execute(request));
  return rows[0];
}
