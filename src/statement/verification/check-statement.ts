import type { ConnectionProvider } from '../../connection/connection-provider.js';
import type { ResultColumn } from '../../dialect/driver-connection.js';
import { ConnectionError } from '../../errors/database.errors.js';
import { attempt } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import type { Sql } from '../../sql/fragment.js';
import { assertWrappable, Layout } from '../../template/paging/layout.js';
import type { StatementUse } from '../statement-member.js';
import type { VerificationProblem } from './verification-report.js';
import { WrittenSql } from './written-sql.js';

type Finding = Omit<VerificationProblem, 'statement'>;

/** Has the database prepare a statement, and maps its columns. Rejects only if the database cannot be reached. */
export async function checkStatement(
  resolved: ResolvedStatement,
  provider: ConnectionProvider,
  fragment: Sql,
  use: StatementUse,
): Promise<Finding | undefined> {
  const { renderer, database } = resolved;
  let offset: number | undefined;
  let isRendered = false;
  try {
    const sent = renderer.render(fragment, resolved.options.allRows);
    isRendered = true;
    if (use === 'page' || use === 'scroll') assertWrappable(sent.traits, use);
    const columns = await attempt(resolved, provider, { ...sent, values: [] }, ({ connection }) =>
      connection.describe(sent.text).catch((error: unknown) => {
        offset = database.dialect.readFailure(error)?.offset;
        throw error;
      }),
    );
    checkColumns(resolved, columns, use);
    return undefined;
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

function checkColumns(resolved: ResolvedStatement, columns: readonly ResultColumn[], use: StatementUse): void {
  // MySQL tells the columns of a write or a CALL only when it runs.
  if (use === 'count' || use === 'generated' || columns.length === 0) return;
  if (use === 'value') resolved.mapper.valuePlanOf(columns);
  else new Layout(resolved, resolved.mapper.planOf(columns)).assertDeclared(use === 'scroll');
}
