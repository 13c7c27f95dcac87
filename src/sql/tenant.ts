import { DefinitionError } from '../errors/usage.errors.js';
import { Sql } from './fragment.js';

/** The `:name` that binds the current tenant. */
export const TENANT_NAME = '$tenant';

/** Stands for the tenant among a fragment's values, until the fragment is run. No database would take it as it is. */
export const CURRENT_TENANT = Symbol('sql.tenant');

export const tenant = new Sql(['', ''], [CURRENT_TENANT], { tenant: true });

export function bindTenant(fragment: Sql, id: unknown): Sql {
  const { strings, values, traits } = fragment;
  if (!traits.tenant) return fragment;
  const bound = values.map((value) => (value === CURRENT_TENANT ? id : value));
  return new Sql(strings, bound, { ...traits, tenant: false });
}

export function withoutTenancy(): DefinitionError {
  return new DefinitionError(
    'The SQL binds the current tenant, and the app has no tenants. Give ArteryModule.forRoot() the option tenancy.',
  );
}
