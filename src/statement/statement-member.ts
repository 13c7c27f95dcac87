import type { EntityMetadata } from 'typeorm';
import type { TemplateOptions } from '../execution/execution-options.js';
import type { ResolvedStatement } from '../execution/statement-resolver.js';
import { createMemberDecorator } from '../resource/create-member-decorator.js';
import type { ResourceHandler } from '../resource/resource-factory.js';
import type { Sql } from '../sql/fragment.js';
import type { QueryTemplate } from '../template/query.template.js';
import type { UpdateTemplate } from '../template/update.template.js';
import type { Database } from '../transaction/database.js';
import type { RelationSupport } from './relation-support.js';
import type { SqlResourceOptions } from './resource-options.js';

/** All that a member of a SQL resource is compiled against. */
export interface StatementContext {
  /** The member's name for errors and logs, as `'TrackResource.byAlbum'`. */
  readonly statement: string;
  readonly database: Database;
  /** The resource's entity, if it names one. */
  readonly entity: EntityMetadata | undefined;
  /**
   * Holds `statement`, `dataSource`, and the entity as `as`. Templates cache by the options object, so make yours once,
   * and not at each call.
   */
  readonly options: TemplateOptions;
  /** The resource's own options, with the root options as their defaults. */
  readonly settings: SqlResourceOptions;
  readonly queries: QueryTemplate;
  readonly updates: UpdateTemplate;
  readonly relations: RelationSupport;
  /** Throws a `DefinitionError` for options that the database cannot serve. */
  resolve(options: TemplateOptions): ResolvedStatement;
}

/** What becomes of a statement's columns. Those of a `generated` one are the entity's own. */
export type StatementUse = 'rows' | 'value' | 'count' | 'key' | 'call' | 'page' | 'scroll' | 'generated';

/** Adds to the `warnings` of the start-up report. */
export interface WarningCheck {
  /** The messages, or a function that finds them and may ask the database. */
  readonly warnings: readonly string[] | (() => readonly string[] | Promise<readonly string[]>);
  /** Reports each under the resource's name, and once however many members give it. */
  readonly ofResource?: boolean;
}

/** A statement for the start-up check to prepare, the reason why there is none, or warnings. */
export type StatementCheck =
  | {
      fragment: Sql;
      options: TemplateOptions;
      use: StatementUse;
      acrossTenants?: boolean;
      /** Asked if the database refuses `fragment`. It gives the statement that a call sends once it knows the table. */
      revise?: () => Promise<Sql | undefined>;
    }
  | { skipped: string }
  | WarningCheck;

export interface CompiledStatement {
  readonly handler: ResourceHandler;
  checks(): StatementCheck[];
}

/** The metadata of a member of a SQL resource. It brings its own compiler, so that nothing switches on its kind. */
export interface StatementMember {
  /** Throws a `DefinitionError` for a wrong declaration. */
  compile(context: StatementContext): CompiledStatement;
}

/** Marks a member of a SQL resource. `@Select` and its kin, and the members of `CrudResource`, are all made of it. */
export const Statement = createMemberDecorator<StatementMember>();
