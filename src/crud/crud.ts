// This folder turns an entity's metadata into the members of CrudResource. A member (members/) checks its arguments
// (input/, where/) against the entity's table (model/), and asks the StatementBuilder for SQL. The builder applies the
// row filters (row-filters.ts) to every statement. write/ runs the writes that take several steps.

import { type EntityMetadata, EntitySchema } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import { DatabaseError } from '../errors/database.errors.js';
import type { RowClass, TemplateOptions } from '../execution/execution-options.js';
import { flagOf, type SoftDeleteFlag, type SqlResourceOptions } from '../statement/resource-options.js';
import type { StatementContext } from '../statement/statement-member.js';
import type { QueryTemplate } from '../template/query.template.js';
import type { UpdateTemplate } from '../template/update.template.js';
import type { Database } from '../transaction/database.js';
import { EntityEvents } from './entity-events.js';
import { assertEntity, type Copy, EntityCopier } from './input/entity-copier.js';
import { SharedColumns } from './input/shared-columns.js';
import { assertSupported } from './model/assert-supported.js';
import { EntityTable } from './model/entity-table.js';
import { suggestsMigration } from './model/table-catalog.js';
import { rowFiltersOf } from './row-filters.js';
import { StatementBuilder } from './statement-builder.js';
import { TenantWriteCheck } from './tenancy/tenant-write-check.js';
import { typenameOf } from './typeorm.internals.js';

/** An entity has one table, and a builder for each soft-delete flag that its resources give it, or none. */
interface Builders {
  readonly table: EntityTable;
  readonly byFlag: Map<SoftDeleteFlag | undefined, StatementBuilder>;
}

const builders = new WeakMap<Database, WeakMap<EntityMetadata, Builders>>();

export type { Copy };

/** What one member of a `CrudResource` works with. */
export class Crud {
  readonly table: EntityTable;
  readonly statements: StatementBuilder;
  readonly events: EntityEvents;
  readonly settings: SqlResourceOptions;
  readonly database: Database;
  readonly dialect: Dialect;
  readonly queries: QueryTemplate;
  readonly updates: UpdateTemplate;
  /** For a statement whose rows are entities. */
  readonly options: TemplateOptions;
  /** For a statement that gives a number. */
  readonly plainOptions: TemplateOptions;
  readonly sharedColumns: SharedColumns;
  private readonly others = new Map<StatementBuilder, Crud>();

  constructor(private readonly context: StatementContext) {
    const { entity, database, queries, updates, options, settings } = context;
    assertSupported(entity, database.dialect);
    this.settings = settings;
    this.statements = builderOf(entity, database, settings.softDelete);
    this.table = this.statements.table;
    this.events = new EntityEvents(database, this.table, settings.listeners);
    this.database = database;
    this.dialect = database.dialect;
    this.queries = queries;
    this.updates = updates;
    const onRow = relationIdFiller(entity);
    this.options = onRow ? { ...options, onRow } : options;
    this.plainOptions = { ...options, as: Object, bigint: 'number' };
    this.sharedColumns = new SharedColumns(this);
  }

  /** The statement builder of an entity that a relation leads to. */
  related(entity: EntityMetadata): StatementBuilder {
    return statementsOf(entity, this.database);
  }

  /** What this member writes the rows of a related entity with. */
  of(statements: StatementBuilder): Crud {
    let crud = statements === this.statements ? this : this.others.get(statements);
    if (!crud) {
      const { context, database, settings } = this;
      const { entity } = statements.table;
      const options = Object.freeze({ ...context.options, as: rowClassOf(entity) });
      crud = new Crud({ ...context, entity, options, settings: { ...settings, softDelete: flagOf(database, entity) } });
      this.others.set(statements, crud);
    }
    return crud;
  }

  /** Runs `work` in a transaction or savepoint, if `needed`. A single statement is atomic without one. */
  atomically<Result>(needed: boolean, work: () => Promise<Result>): Promise<Result> {
    return needed ? this.database.atomically(work, { statement: this.options.statement }) : work();
  }

  /**
   * Runs steps that stand in for one statement. In a transaction they take a savepoint, so that the statements of calls
   * that were made together still run in the order of those calls.
   */
  inOrder<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.atomically(this.database.provider().inTransaction, work);
  }

  /** Gives whether the table has changed since the catalog was last read. */
  readCatalog(): Promise<boolean> {
    return this.table.catalog.read(this.context.resolve(this.plainOptions));
  }

  /** Runs a call that relies on the catalog. If it fails because the table was migrated, it runs once more. */
  async withCatalog<Result>(call: () => Promise<Result>): Promise<Result> {
    const { catalog } = this.table;
    if (!catalog.isCurrent()) return await this.inOrder(() => this.readCatalog().then(call));
    try {
      return await call();
    } catch (error) {
      if (catalog.isLocal || !suggestsMigration(error)) throw error;
      catalog.forget();
      // That error has failed the transaction, so nothing more can run in it.
      if (error instanceof DatabaseError && this.database.provider().inTransaction) throw error;
      if (!(await this.readCatalog().catch(() => false))) throw error;
      return await call();
    }
  }

  async copies(
    sources: readonly unknown[],
    purpose: 'insert' | 'update' | 'changes',
    variant?: EntityMetadata,
  ): Promise<Copy[]> {
    const { table, events } = this;
    const copier = new EntityCopier(table.tree, {
      initializers: purpose === 'insert',
      loaded: purpose === 'update',
      observed: events.has('afterLoad') || events.observes('Insert') || events.observes('Update'),
      typename: typenameOf(this.database.dataSource),
    });
    const copies = Array.from(sources, (source): Copy => {
      assertEntity(source, table.entity);
      return copier.copy(source, variant ?? table.variantOf(source));
    });
    if (copier.pending.length > 0) await this.database.awaitGiven(copier.pending);
    this.statements.filters.tenant?.admit(copies, purpose !== 'changes');
    const settling = purpose === 'update' ? this.sharedColumns.settle(sources, copies, 'update') : undefined;
    if (settling) await settling;
    if (purpose !== 'changes') events.warnIfUnobserved(purpose === 'insert' ? 'Insert' : 'Update', copies);
    return copies;
  }
}

/** What the option `as` takes for an entity. TypeORM finds one without a class by the name of a schema. */
export function rowClassOf({ target, name }: EntityMetadata): RowClass {
  return typeof target === 'function' ? (target as RowClass) : new EntitySchema({ name, columns: {} });
}

/** The statement builder of an entity that a relation leads to. It hides the rows that the entity's resource hides. */
export function statementsOf(entity: EntityMetadata, database: Database): StatementBuilder {
  return builderOf(entity, database, flagOf(database, entity));
}

function builderOf(entity: EntityMetadata, database: Database, flag: SoftDeleteFlag | undefined): StatementBuilder {
  let known = builders.get(database);
  if (!known) builders.set(database, (known = new WeakMap()));
  let ofEntity = known.get(entity);
  if (!ofEntity) known.set(entity, (ofEntity = { table: new EntityTable(entity, database), byFlag: new Map() }));
  const { table, byFlag } = ofEntity;
  let builder = byFlag.get(flag);
  if (!builder) {
    const checkOf = (statements: StatementBuilder): TenantWriteCheck =>
      new TenantWriteCheck(statements, database, (related) => statementsOf(related, database));
    const filters = rowFiltersOf(table, database, flag);
    builder = new StatementBuilder(table, filters, database.dialect, database.tenancy && checkOf);
    byFlag.set(flag, builder);
  }
  return builder;
}

/** Sets each `@RelationId` that is one foreign-key column of the entity's own table. */
export function relationIdFiller(entity: EntityMetadata): ((row: unknown) => void) | undefined {
  const relationIds = entity.relationIds.filter(
    ({ relation, queryBuilderFactory }) =>
      !queryBuilderFactory && !relation.isLazy && relation.isWithJoinColumn && relation.joinColumns.length === 1,
  );
  if (relationIds.length === 0) return undefined;
  return (row) => {
    for (const { propertyName, relation } of relationIds) {
      Reflect.set(row as object, propertyName, relation.joinColumns[0].getEntityValue(row as object));
    }
  };
}
