import type { ConnectionProvider } from '../../connection/connection-provider.js';
import type { ResultColumn } from '../../dialect/driver-connection.js';
import { ConnectionError } from '../../errors/database.errors.js';
import type { Sql } from '../../sql/fragment.js';
import { attempt } from '../../template/attempt.js';
import { assertWrappable, Layout } from '../../template/paging/layout.js';
import type { Route } from '../../template/router.js';
import type { StatementUse } from '../statement-member.js';
import type { VerificationProblem } from './verification-report.js';
import { WrittenSql } from './written-sql.js';

type Finding = Omit<VerificationProblem, 'statement'>;

/** Has the database prepare a statement, and maps its columns. Rejects only if the database cannot be reached. */
export async function checkStatement(
  route: Route,
  source: ConnectionProvider,
  fragment: Sql,
  use: StatementUse,
): Promise<Finding | undefined> {
  const { renderer, database } = route;
  let offset: number | undefined;
  let isRendered = false;
  try {
    const sent = renderer.render(fragment, route.options.allRows);
    isRendered = true;
    if (use === 'page' || use === 'scroll') assertWrappable(sent.traits, use);
    const columns = await attempt(route, source, { ...sent, values: [] }, ({ connection }) =>
      connection.describe(sent.text).catch((error: unknown) => {
        offset = database.dialect.readFailure(error)?.offset;
        throw error;
      }),
    );
    checkColumns(route, columns, use);
    return undefined;
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    const message = messageOf(error, route.statement);
    return isRendered ? new WrittenSql(fragment, renderer).explain(message, offset) : { message };
  }
}

export function messageOf(error: unknown, statement: string | undefined): string {
  const message = (error as Partial<Error> | undefined)?.message ?? String(error);
  return message.startsWith(`${statement}: `) ? message.slice(`${statement}: `.length) : message;
}

function checkColumns(route: Route, columns: readonly ResultColumn[], use: StatementUse): void {
  // MySQL tells the columns of a write or a CALL only when it runs.
  if (use === 'count' || use === 'generated' || columns.length === 0) return;
  if (use === 'value') route.mapper.valuePlanOf(columns);
  else new Layout(route, route.mapper.planOf(columns)).assertDeclared(use === 'scroll');
}
