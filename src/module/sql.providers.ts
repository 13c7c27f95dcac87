import { type InjectionToken, Logger, type OnApplicationBootstrap, type Provider } from '@nestjs/common';
import { CrudRelationSupport } from '../crud/relations/relation-options.js';
import { faultOfOptions, FLAG, oneOf, type Rules, TIMEOUT } from '../errors/option-rules.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { BIGINT, PREPARE } from '../execution/execution-options.js';
import { StatementResolver } from '../execution/statement-resolver.js';
import { RelationSupport } from '../statement/relation-support.js';
import { SHARED_RULES } from '../statement/resource-options.js';
import { StatementCatalog } from '../statement/statement.catalog.js';
import { StatementFactory } from '../statement/statement.factory.js';
import { ArteryVerifier } from '../statement/verification/artery.verifier.js';
import { formatReport, formatWarnings } from '../statement/verification/verification-report.js';
import { QueryTemplate } from '../template/query.template.js';
import { UpdateTemplate } from '../template/update.template.js';
import { ArteryTransactions } from '../transaction/artery-transactions.js';
import { Databases } from '../transaction/databases.js';
import { ArteryTenancy } from '../transaction/tenancy/artery-tenancy.js';
import { ARTERY_OPTIONS, type SqlOptions } from './artery-options.js';
import { ContainerDataSourceLocator } from './container-data-source.locator.js';
import { TransactionalBinder } from './transactional.binder.js';

const RULES: Rules = {
  verify: oneOf('warn', 'error', 'off'),
  interceptors: ['a list of classes', Array.isArray],
  logging: [
    'true, false or { values: true }',
    (value) => FLAG[1](value) || !faultOfOptions('', value, { values: FLAG }),
  ],
  bigint: BIGINT,
  timeoutMs: TIMEOUT,
  maxPageSize: ['a positive whole number', (value) => Number.isSafeInteger(value) && (value as number) > 0],
  externalTransaction: ['a function', (value) => typeof value === 'function'],
  prepare: PREPARE,
  pipeline: FLAG,
  tenancy: ['an object', (value) => typeof value === 'object'],
  eager: FLAG,
  ...SHARED_RULES,
};

/** The providers of the core module that statements, templates and transactions use. */
export function sqlProviders(): { providers: Provider[]; exports: InjectionToken[] } {
  return {
    providers: [
      { provide: Databases, inject: [ContainerDataSourceLocator, ARTERY_OPTIONS], useFactory: createDatabases },
      { provide: StatementResolver, inject: [Databases, ARTERY_OPTIONS], useFactory: createResolver },
      { provide: Symbol('ArteryDriverCheck'), inject: [Databases, StatementResolver], useFactory: checkDrivers },
      {
        provide: Symbol('ArteryVerification'),
        inject: [ArteryVerifier, ARTERY_OPTIONS],
        useFactory: verifyAtBootstrap,
      },
      ArteryTransactions,
      ArteryTenancy,
      TransactionalBinder,
      QueryTemplate,
      UpdateTemplate,
      StatementCatalog,
      { provide: RelationSupport, useClass: CrudRelationSupport },
      StatementFactory,
      ArteryVerifier,
    ],
    exports: [ArteryTransactions, ArteryTenancy, QueryTemplate, UpdateTemplate, ArteryVerifier],
  };
}

function createDatabases(locator: ContainerDataSourceLocator, options: SqlOptions): Databases {
  return new Databases(locator, options);
}

function createResolver(databases: Databases, options: SqlOptions): StatementResolver {
  const fault = faultOfOptions('ArteryModule.forRoot', options, RULES);
  if (fault) throw new DefinitionError(fault);
  return new StatementResolver(databases, options);
}

/**
 * Sets up every DataSource at start-up, also in an app with no resources. A driver that cannot serve the options then
 * stops the app, and TypeORM's own API can join Artery's transactions from the first call.
 */
async function checkDrivers(databases: Databases, resolver: StatementResolver): Promise<void> {
  for (const database of await databases.resolveAll()) resolver.stateOf(database);
}

/** Verification waits for `onApplicationBootstrap`, because migrations and `onModuleInit` may still create tables. */
function verifyAtBootstrap(verifier: ArteryVerifier, { verify = 'warn' }: SqlOptions): OnApplicationBootstrap {
  const logger = new Logger('Artery');
  return {
    async onApplicationBootstrap(): Promise<void> {
      if (verify === 'off') return;
      const report = await verifier.verify().catch((error: Error) => {
        if (verify === 'error') throw error;
        logger.warn(`The statements could not be checked. ${error.message}`);
      });
      if (!report || report.checked + report.skipped.length === 0) return;
      if (report.warnings.length > 0) logger.warn(formatWarnings(report));
      if (report.problems.length === 0) logger.log(formatReport(report));
      else if (verify === 'warn') logger.warn(formatReport(report));
      else throw new DefinitionError(formatReport(report));
    },
  };
}
