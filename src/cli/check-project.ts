// This folder is the `artery check` command, which an app never loads. It reads each member's declared types with the
// TypeScript compiler (typescript/), and asks the database what the member's statement takes and gives. It reports
// where the two differ.
import { relative } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { Logger } from '@nestjs/common';
import type { DataSourceOptions } from 'typeorm';
import { ArteryError } from '../errors/artery.error.js';
import { ConnectionError } from '../errors/database.errors.js';
import type { BigintMode } from '../mapping/bigint-mode.js';
import { checkDeclarations } from '../resource/compile-members.js';
import { declarationsInForce } from '../resource/member-declaration.js';
import { definitionOf, type ResourceDefinition } from '../resource/resource-definition.js';
import type { ResourceClass } from '../resource/resource-factory.js';
import { DeclaredStatement, type StatementDeclaration } from '../statement/declared-statement.js';
import type { StatementMember } from '../statement/statement-member.js';
import type { SqlResourceOptions } from '../statement/resource-options.js';
import { StatementFactory } from '../statement/statement.factory.js';
import { messageOf } from '../statement/verification/check-statement.js';
import { CannotCheck, describeError } from './cannot-check.js';
import { checkEntity } from './check-entity.js';
import { MemberCheck } from './check-member.js';
import { connect, disarm, entitiesOf, isTestFile, readDataSourceOptions } from './data-source.js';
import { ModuleLoader } from './module-loader.js';
import type { CheckOptions } from './options.js';
import { Report } from './report.js';
import { openSession, type Session } from './session.js';
import type { DeclaredResource } from './typescript/declarations.js';
import type { Project } from './typescript/project.js';

interface Resource {
  readonly declared: DeclaredResource;
  readonly resource: ResourceClass;
  readonly definition: ResourceDefinition;
  readonly options: SqlResourceOptions;
}

interface Loaded {
  readonly resources: readonly Resource[];
  readonly dataSourceOptions: DataSourceOptions;
  readonly entities: unknown[];
}

/** How long a file that has asked for an app may take to finish loading. */
const APP_PATIENCE_MS = 5000;

export async function checkProject(
  project: Project,
  options: CheckOptions,
  progress: (text: string) => void,
): Promise<Report> {
  const report = new Report();
  Logger.overrideLogger(false);
  progress('Loading the resources');
  const awaitsApp = disarm().then(async () => {
    await delay(APP_PATIENCE_MS);
    throw new CannotCheck(
      'A file with a resource or the DataSource waits for the app to start. Move the start to a file of its own.',
    );
  });
  const { resources, dataSourceOptions, entities } = await Promise.race([load(project, options, report), awaitsApp]);
  const bigint = bigintMode(project, options);

  progress('Connecting');
  const dataSource = await connect(dataSourceOptions, entities);
  const hasSubscribers = Object.keys(dataSourceOptions.subscribers ?? []).length > 0;
  let session: Session | undefined;
  try {
    session = await openSession(dataSource, { bigint });
    const seenEntities = new Set<unknown>();
    for (const [index, resource] of resources.entries()) {
      progress(`Checking ${index + 1} of ${resources.length}: ${resource.declared.name}`);
      await checkResource(session, resource, report, { seenEntities, hasSubscribers });
    }
    await session.close();
    return report;
  } catch (error) {
    if (error instanceof ArteryError || session?.database.dialect.readFailure(error)) {
      throw new CannotCheck(`The database could not be read: ${describeError(error)}`);
    }
    throw error;
  }
}

async function load(project: Project, options: CheckOptions, report: Report): Promise<Loaded> {
  const found = project.declarations.resources().filter(({ site }) => !isTestFile(site.file));
  const wanted = new Map<string, string[]>();
  for (const { name, site, isTopLevel } of found) {
    if (isTopLevel) wanted.set(site.file, [...(wanted.get(site.file) ?? []), name]);
    else report.skipped.push({ statement: name, reason: 'its class is not at the top level of a file' });
  }
  const loader = new ModuleLoader(project, wanted);
  const dataSourceFile = project.sourceOf(options.dataSource);
  loader.prepare([dataSourceFile, ...wanted.keys()]);
  const dataSourceOptions = await readDataSourceOptions(loader, dataSourceFile);
  if (found.length === 0) {
    throw new CannotCheck(
      `${relative('.', options.project)} has no class with @ArteryResource. Give -p the tsconfig.json that has them.`,
    );
  }

  const all: Resource[] = [];
  for (const declared of found.filter(({ isTopLevel }) => isTopLevel)) {
    const resource = (await loader.classOf(declared.site.file, declared.name)) as ResourceClass;
    const definition = definitionOf(resource);
    if (definition?.factory === StatementFactory)
      all.push({ declared, resource, definition, options: definition.options });
    else report.skipped.push({ statement: declared.name, reason: 'it is no SQL resource of this copy of Artery' });
  }
  const nameOf = (resource: Resource): string => resource.options.dataSource ?? 'default';
  const names = new Set(all.map(nameOf));
  const name =
    options.name ?? (dataSourceOptions as { name?: string }).name ?? (names.size === 1 ? [...names][0] : 'default');
  for (const other of all.filter((resource) => nameOf(resource) !== name)) {
    const reason = `it is on another DataSource; check that one with --name ${nameOf(other)}`;
    report.skipped.push({ statement: other.declared.name, reason });
  }
  const resources = all.filter((resource) => nameOf(resource) === name);
  const named = resources.map((resource) => resource.options.entity);
  return { resources, dataSourceOptions, entities: await entitiesOf(dataSourceOptions, named, { project, loader }) };
}

/** The app is not started, so that the root option is read from its source. */
function bigintMode(project: Project, { bigint }: CheckOptions): BigintMode | undefined {
  const modes = [
    ...new Set(bigint ? [bigint] : project.declarations.rootOption('bigint', (file) => !isTestFile(file))),
  ];
  if (modes.length <= 1 && !modes.includes(undefined)) return modes[0] as BigintMode | undefined;
  throw new CannotCheck(
    'The source does not show what the root option bigint is. Say it with --bigint number, string or bigint.',
  );
}

async function checkResource(
  session: Session,
  { declared, resource, definition, options }: Resource,
  report: Report,
  { seenEntities, hasSubscribers }: { seenEntities: Set<unknown>; hasSubscribers: boolean },
): Promise<void> {
  const context = { resource, resourceName: declared.name, options };
  /** What would stop the app at start-up is an error here. */
  const refuse = (statement: string, site: DeclaredResource['site'], error: unknown): void => {
    if (!(error instanceof ArteryError) || error instanceof ConnectionError) throw error;
    report.checked++;
    report.add(statement, site, [{ severity: 'error', message: messageOf(error, statement) }]);
  };
  try {
    checkDeclarations(resource, definition);
    await session.factory.prepare({ ...context, lazy: false });
  } catch (error) {
    return refuse(declared.name, declared.site, error);
  }
  if (options.entity && !seenEntities.has(options.entity)) {
    seenEntities.add(options.entity);
    report.checked++;
    report.add(declared.name, declared.site, await checkEntity(session, options.entity, declared.entity()));
  }

  for (const { name, metadata } of declarationsInForce(resource)) {
    // The entity's check covers the members of CrudResource.
    if (!(metadata instanceof DeclaredStatement)) continue;
    const statement = `${declared.name}.${name}`;
    const member = declared.member(name);
    const site = member?.site ?? declared.site;
    let declaration!: StatementDeclaration;
    try {
      const compile: StatementMember['compile'] = (given) => ({ declaration } = metadata.compile(given));
      session.factory.createHandler({ ...context, name, metadata: { compile } });
    } catch (error) {
      refuse(statement, site, error);
      continue;
    }
    if (!member || declaration.options.verify === false) {
      report.skipped.push({ statement, reason: member ? 'verify: false' : 'its type has no single signature' });
      continue;
    }
    const check = new MemberCheck(session, declaration, member, hasSubscribers);
    try {
      await check.run();
    } catch (error) {
      refuse(statement, site, error);
      continue;
    }
    if (check.isChecked) report.checked++;
    if (check.skipped) report.skipped.push({ statement, reason: check.skipped });
    report.add(statement, site, check.findings);
    report.completions.push(...check.completions);
  }
}
