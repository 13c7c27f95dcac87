import { faultOfOptions, type Rule } from '../../errors/option-rules.js';

/** What identifies a tenant. */
export type TenantId = string | number | bigint;

/** The root option `tenancy`. */
export interface TenancyOptions {
  /** The property that holds a row's tenant. CRUD confines each entity that has it. Only `settings` can do without. */
  property?: string;
  /** Gives the tenant outside `ArteryTenancy.run`, for an app that keeps it in a request context of its own. */
  current?(this: void): TenantId | null | undefined;
  /** On PostgreSQL, gives the settings that hold for each of a tenant's statements and transactions. */
  settings?(this: void, id: TenantId): Readonly<Record<string, string | number | bigint | boolean>>;
}

const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];
const PROPERTY: Rule = ['the name of a property', (value) => typeof value === 'string' && value !== ''];

/** @internal */
export function faultOfTenancyOptions(options: TenancyOptions): string | undefined {
  const fault = faultOfOptions('tenancy', options, { property: PROPERTY, current: FUNCTION, settings: FUNCTION });
  if (fault || options.property !== undefined || options.settings) return fault;
  return "The option tenancy confines nothing. Name the property that holds a row's tenant: { property: 'tenantId' }.";
}
