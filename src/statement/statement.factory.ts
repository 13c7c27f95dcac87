import { Inject, Injectable } from '@nestjs/common';
import { faultOfOptions, ROW_CLASS, type Rules, TEXT } from '../errors/option-rules.js';
import { DefinitionError } from '../errors/usage.errors.js';
import type { RowClass } from '../execution/execution-options.js';
import { StatementResolver } from '../execution/statement-resolver.js';
import { entityOf } from '../mapping/row-target.js';
import { declarationsInForce } from '../resource/member-declaration.js';
import type { MemberContext, ResourceContext, ResourceFactory, ResourceHandler } from '../resource/resource-factory.js';
import { QueryTemplate } from '../template/query.template.js';
import { UpdateTemplate } from '../template/update.template.js';
import { Databases } from '../transaction/databases.js';
import type { StatementMember } from './statement-member.js';
import { StatementCatalog } from './statement.catalog.js';

/** The options of `@ArteryResource`, besides `name` and `scope`. */
export interface SqlResourceOptions {
  /** What rows become unless a statement says otherwise, and what `CrudResource` works on. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- EntitySchema is invariant in its entity.
  entity?: RowClass<any>;
  /** The name given to `TypeOrmModule`. Default: the default DataSource, or the only one. */
  dataSource?: string;
}

const RULES: Rules = { entity: ROW_CLASS, dataSource: TEXT, name: TEXT, scope: ['a Scope', () => true] };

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
  ) {}

  async prepare({ resource, options, lazy }: ResourceContext<SqlResourceOptions> & { lazy: boolean }): Promise<void> {
    const fault = faultOfOptions('@ArteryResource', options, RULES);
    if (fault) throw new DefinitionError(fault);
    if ('entity' in options && options.entity === undefined) {
      throw new DefinitionError(
        'The entity of @ArteryResource is undefined. If it is imported, look for a circular import.',
      );
    }
    const { dataSource } = await this.databases.resolve(options.dataSource);
    if (!lazy) return void (options.entity && entityOf(dataSource, options.entity));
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
      queries: this.queries,
      updates: this.updates,
      resolve: (given) => this.resolver.resolveOn(database, given),
    });
    this.catalog.add(resource, dataSource, name, () => compiled.checks());
    return compiled.handler;
  }
}
