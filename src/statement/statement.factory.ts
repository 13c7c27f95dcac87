import { Inject, Injectable } from '@nestjs/common';
import { faultOfOptions } from '../errors/option-rules.js';
import { DefinitionError } from '../errors/usage.errors.js';
import { StatementResolver } from '../execution/statement-resolver.js';
import { entityOf } from '../mapping/row-target.js';
import { allDeclarations, declarationsInForce } from '../resource/member-declaration.js';
import type { MemberContext, ResourceContext, ResourceFactory, ResourceHandler } from '../resource/resource-factory.js';
import { QueryTemplate } from '../template/query.template.js';
import { UpdateTemplate } from '../template/update.template.js';
import { Databases } from '../transaction/databases.js';
import { DeclaredStatement } from './declared-statement.js';
import { RelationSupport } from './relation-support.js';
import { CRUD_RULES, declareFlag, RESOURCE_RULES, type SqlResourceOptions } from './resource-options.js';
import type { StatementMember } from './statement-member.js';
import { StatementCatalog } from './statement.catalog.js';

/** Serves the members of `@ArteryResource` classes. */
@Injectable()
export class StatementFactory implements ResourceFactory<SqlResourceOptions, StatementMember> {
  /** @internal */
  constructor(
    @Inject(Databases) private readonly databases: Databases,
    @Inject(StatementResolver) private readonly resolver: StatementResolver,
    @Inject(QueryTemplate) private readonly queries: QueryTemplate,
    @Inject(UpdateTemplate) private readonly updates: UpdateTemplate,
    @Inject(StatementCatalog) private readonly catalog: StatementCatalog,
    @Inject(RelationSupport) private readonly relations: RelationSupport,
  ) {}

  async prepare({ resource, options, lazy }: ResourceContext<SqlResourceOptions> & { lazy: boolean }): Promise<void> {
    const fault = faultOfOptions('@ArteryResource', options, RESOURCE_RULES);
    if (fault) throw new DefinitionError(fault);
    if ('entity' in options && options.entity === undefined) {
      throw new DefinitionError(
        'The entity of @ArteryResource is undefined. If it is imported, look for a circular import.',
      );
    }
    const unread = Object.keys(CRUD_RULES).find((name) => Reflect.get(options, name) !== undefined);
    if (unread && allDeclarations(resource).every(({ metadata }) => metadata instanceof DeclaredStatement)) {
      throw new DefinitionError(
        `The option ${unread} of @ArteryResource is for the members of CrudResource, and declared statements ignore ` +
          'it. Extend CrudResource, or remove the option.',
      );
    }
    const { entity, softDelete } = options;
    const database = await this.databases.resolve(options.dataSource);
    if (entity && softDelete) declareFlag(database, { name: resource.name, entity, flag: softDelete });
    if (!lazy) return void (entity && entityOf(database.dataSource, entity));
    for (const { name } of declarationsInForce(resource)) {
      this.catalog.add(resource, options.dataSource, name, () => [{ skipped: 'a lazy resource' }]);
    }
  }

  createHandler({
    resource,
    options,
    name,
    metadata,
  }: MemberContext<SqlResourceOptions, StatementMember>): ResourceHandler {
    const { entity, dataSource } = options;
    const statement = `${resource.name}.${name}`;
    const database = this.databases.get(dataSource);
    const compiled = metadata.compile({
      statement,
      database,
      entity: entity && entityOf(database.dataSource, entity),
      options: Object.freeze({ statement, dataSource, as: entity }),
      settings: {
        ...options,
        listeners: options.listeners ?? database.settings.listeners,
        eager: options.eager ?? database.settings.eager,
        cascade: options.cascade ?? database.settings.cascade,
      },
      queries: this.queries,
      updates: this.updates,
      relations: this.relations,
      resolve: (given) => this.resolver.resolveOn(database, given),
    });
    this.catalog.add(resource, dataSource, name, () => compiled.checks());
    return compiled.handler;
  }
}
