import { DatabaseError } from '../../errors/database.errors.js';

/**
 * Why row-level security does not bind the current role on a table, or `'bound'` if it does. `$1` is the table's name as
 * SQL. It gives no row if there is no such table. A view runs as its owner, unless it has `security_invoker`.
 */
export const ROW_SECURITY = `
  select case
    when rolsuper then 'superuser'
    when rolbypassrls then 'bypass'
    when relkind = 'v' then
      case when array_to_string(reloptions, ' ') ~* 'security_invoker=(t|on|y|1)' then 'bound' else 'view' end
    when not relrowsecurity then 'disabled'
    when not pg_catalog.row_security_active(c.oid) then 'owner'
    when not exists (
      select from pg_catalog.pg_policy, pg_catalog.unnest(polroles) as target
      where polrelid = c.oid and case when target = 0 then true else pg_catalog.pg_has_role(target, 'usage') end
    ) then 'noPolicy'
    else 'bound'
  end
  from pg_catalog.pg_class c, pg_catalog.pg_roles
  where c.oid = pg_catalog.to_regclass($1) and rolname = current_user`;

/** For each answer but `'bound'`, the cause and the fix. */
export const UNBOUND: Readonly<Record<string, string>> = {
  superuser: "the app's role is a superuser, which no policy binds. Connect as an ordinary role.",
  bypass: "the app's role bypasses row-level security. Connect as a role with NOBYPASSRLS.",
  view: 'it is a view that reads its tables as its owner. Give it security_invoker = true.',
  disabled: 'it has no row-level security. Enable that, and create a policy.',
  owner: "the app's role owns it, and it does not force row-level security. Alter it with FORCE ROW LEVEL SECURITY.",
  noPolicy: "it has no policy for the app's role. Create one.",
};

/** Whether an upsert has met a row that a policy hides. Some servers raise this before they test the upsert's WHERE. */
export function isHiddenConflict(error: unknown): boolean {
  return error instanceof DatabaseError && error.driverCode === '42501' && error.message.includes('(USING expression)');
}
