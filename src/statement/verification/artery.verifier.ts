// This folder checks an app's statements at start-up. It has the database prepare each one without running it, and maps
// the columns as a call would. What it finds goes into one report.
import { Inject, Injectable } from '@nestjs/common';
import { ConnectionError } from '../../errors/database.errors.js';
import { StatementResolver } from '../../execution/statement-resolver.js';
import type { Sql } from '../../sql/fragment.js';
import { bindTenant } from '../../sql/tenant.js';
import { Databases } from '../../transaction/databases.js';
import type { StatementCheck, WarningCheck } from '../statement-member.js';
import { type CatalogEntry, StatementCatalog } from '../statement.catalog.js';
import { checkStatement, messageOf } from './check-statement.js';
import { tenancyProblem, tenancyWarnings } from './tenancy-check.js';
import type { VerificationProblem, VerificationReport, VerificationWarning } from './verification-report.js';

interface Findings {
  checked: number;
  readonly faults: Set<string>;
  readonly skipped: { statement: string; reason: string }[];
  readonly problems: VerificationProblem[];
  readonly warnings: VerificationWarning[];
}

/** Checks the app's statements against its databases. It prepares each, and runs none. */
@Injectable()
export class ArteryVerifier {
  /** @internal */
  constructor(
    @Inject(StatementCatalog) private readonly catalog: StatementCatalog,
    @Inject(StatementResolver) private readonly resolver: StatementResolver,
    @Inject(Databases) private readonly databases: Databases,
  ) {}

  /**
   * Has the database prepare each of the app's statements, and reports those that it refuses. A SQL function with no
   * `examples` and the members of a lazy resource are not checked.
   *
   * @example
   * ```ts
   * const { problems } = await verifier.verify();
   * for (const { statement, message } of problems) console.error(statement, message);
   * ```
   * @throws ConnectionError if a database cannot be reached. A wrong statement is in the report, and is not thrown.
   */
  async verify(): Promise<VerificationReport> {
    const findings: Findings = { checked: 0, faults: new Set(), skipped: [], problems: [], warnings: [] };
    const { tenancy } = this.databases;
    for (const entry of this.catalog.entries()) {
      // CRUD writes its sample statements as it does any other, and so would ask for a tenant.
      const checks = tenancy ? tenancy.acrossTenants(() => checksOf(entry, findings)) : checksOf(entry, findings);
      for (const check of checks) await this.check(entry.statement, check, findings);
    }
    if (tenancy) {
      const open = (await this.databases.resolveAll()).filter(({ dataSource }) => dataSource.isInitialized);
      findings.warnings.push(...(await tenancyWarnings(open.map((each) => this.resolver.resolveOn(each, {})))));
    }
    const { faults, ...report } = findings;
    // Tests compare a clean report with `{ checked, skipped, problems }` as a whole.
    return Object.defineProperty(report, 'warnings', { enumerable: report.warnings.length > 0 });
  }

  private async check(statement: string, check: StatementCheck, findings: Findings): Promise<void> {
    if ('skipped' in check) return void findings.skipped.push({ statement, reason: check.skipped });
    if ('warnings' in check) return await addWarnings(statement, check, findings);
    const resolved = await this.resolver.resolve(check.options);
    const { database } = resolved;
    if (!database.dataSource.isInitialized) {
      return void findings.skipped.push({ statement, reason: 'its DataSource is not initialised' });
    }
    findings.checked++;
    // A replica may not have had the latest migration yet.
    const onPrimary = resolved.replica ? { ...resolved, replica: false } : resolved;
    const prepare = (fragment: Sql): ReturnType<typeof checkStatement> =>
      checkStatement(onPrimary, database.provider(), bindTenant(fragment, null), check.use);
    let finding = await prepare(check.fragment);
    if (!('warnings' in finding) && check.revise) {
      // If the catalog cannot be read either, the first refusal is the better message.
      const revised = await check.revise().catch(() => check.fragment);
      finding = revised ? await prepare(revised) : { warnings: [] };
    }
    if ('warnings' in finding) {
      const isExempt = check.use === 'generated' || check.acrossTenants;
      const message = isExempt ? undefined : await tenancyProblem(onPrimary, check.fragment);
      if (message) addProblem(statement, `${statement}\0${message}`, { message }, findings);
      return await addWarnings(statement, finding, findings);
    }
    // A column that the table lacks breaks every statement of a CrudResource, and is one fault.
    const fault = `${check.use === 'generated' ? resourceOf(statement) : statement}\0${finding.message}`;
    addProblem(statement, fault, finding, findings);
  }
}

function addProblem(
  statement: string,
  fault: string,
  problem: Omit<VerificationProblem, 'statement'>,
  findings: Findings,
): void {
  if (!findings.faults.has(fault)) findings.problems.push({ statement, ...problem });
  findings.faults.add(fault);
}

function resourceOf(statement: string): string {
  return statement.slice(0, statement.lastIndexOf('.'));
}

async function addWarnings(member: string, { warnings, ofResource }: WarningCheck, findings: Findings): Promise<void> {
  const statement = ofResource ? resourceOf(member) : member;
  let messages: readonly string[];
  try {
    messages = typeof warnings === 'function' ? await warnings() : warnings;
  } catch (error) {
    if (error instanceof ConnectionError) throw error;
    messages = [`It could not be checked in full: ${messageOf(error, member)}`];
  }
  for (const message of messages) {
    const isKnown = findings.warnings.some((known) => known.statement === statement && known.message === message);
    if (!isKnown) findings.warnings.push({ statement, message });
  }
}

function checksOf(entry: CatalogEntry, findings: Findings): StatementCheck[] {
  const { statement } = entry;
  try {
    return entry.checks();
  } catch (error) {
    findings.checked++;
    findings.problems.push({ statement, message: `An example makes no statement: ${messageOf(error, statement)}` });
    return [];
  }
}
