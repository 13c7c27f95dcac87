import type { ConnectionProvider } from '../../connection/connection-provider.js';
import type { ResultColumn } from '../../dialect/driver-connection.js';
import { ConnectionError } from '../../errors/database.errors.js';
import { RELATED } from '../../execution/execution-options.js';
import { attempt } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { withSettings } from '../../execution/with-settings.js';
import type { Sql } from '../../sql/fragment.js';
import { assertCallable, cellsOfOut } from '../../template/call-procedure.js';
import { withKeyClause } from '../../template/generated-key.js';
import { assertWrappable, Layout } from '../../template/paging/layout.js';
import type { StatementUse } from '../statement-member.js';
import { columnWarnings } from './column-warnings.js';
import type { VerificationProblem } from './verification-report.js';
import { WrittenSql } from './written-sql.js';

type Finding = Omit<VerificationProblem, 'statement'> | { readonly warnings: readonly string[] };

/** Has the database prepare a statement, and maps its columns. Rejects only if the database cannot be reached. */
export async function checkStatement(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  fragment: Sql,
  use: StatementUse,
): Promise<Finding> {
  const { renderer, database } = resolved;
  let offset: number | undefined;
  let isRendered = false;
  try {
    const rendered = renderer.render(fragment, resolved.options.allRows);
    const sent = use === 'key' ? withKeyClause(resolved, rendered) : rendered;
    if (use === 'call') assertCallable(database.dialect, sent.traits);
    isRendered = true;
    if (use === 'page' || use === 'scroll') assertWrappable(sent.traits, use);
    // An example's values are no secret, and hiding them would garble the message.
    const values = sent.values.map(() => null);
    const { before } = withSettings(database.tenancy, provider, sent.text);
    const columns = await attempt(resolved, provider, { ...sent, values }, ({ connection }) =>
      connection.describe(sent.text, before).catch((error: unknown) => {
        offset = database.dialect.readFailure(error)?.offset;
        throw error;
      }),
    );
    if (use === 'call' && database.dialect.writes.outParameters === 'row') cellsOfOut(fragment, columns);
    return { warnings: checkColumns(resolved, sent.text, columns, use) };
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    const message = messageOf(error, resolved.statement);
    return isRendered ? new WrittenSql(fragment, renderer).explain(message, offset) : { message };
  }
}

export function messageOf(error: unknown, statement: string | undefined): string {
  const message = (error as Partial<Error> | undefined)?.message ?? String(error);
  return message.startsWith(`${statement}: `) ? message.slice(`${statement}: `.length) : message;
}

/** Throws for columns that cannot be mapped, and gives the warnings for those that can. */
function checkColumns(
  resolved: ResolvedStatement,
  text: string,
  columns: readonly ResultColumn[],
  use: StatementUse,
): string[] {
  // MySQL tells the columns of a write or a CALL only when it runs.
  if (['count', 'key', 'call', 'generated'].includes(use) || columns.length === 0) return [];
  if (use === 'value') {
    resolved.mapper.valuePlanOf(columns);
    return [];
  }
  const plan = resolved.mapper.planOf(columns);
  resolved.options[RELATED]?.assertFits(plan);
  new Layout(resolved, plan).assertDeclared(use === 'scroll');
  return columnWarnings(resolved.database.dialect, text, plan);
}
