import type { EntityMetadata } from 'typeorm';
import type { Dialect } from '../dialect/dialect.js';
import type { TemplateOptions } from '../execution/execution-options.js';
import { BoundedCache } from '../sql/bounded-cache.js';
import { fragmentOf, Sql } from '../sql/fragment.js';
import { HOLE } from '../sql/lexer.js';
import type { StatementContext } from '../statement/statement-member.js';
import type { QueryTemplate } from '../template/query.template.js';
import type { UpdateTemplate } from '../template/update.template.js';
import type { Database } from '../transaction/database.js';
import type { Clause } from './clause.js';
import { EntityEvents } from './entity-events.js';
import { assertEntity, EntityCopier } from './input/entity-copier.js';
import { assertSupported } from './model/assert-supported.js';
import { EntityTable } from './model/entity-table.js';
import { typenameOf } from './typeorm.internals.js';

const MAX_TEXTS = 200;
const MAX_CACHED_TEXT = 10_000;

const tables = new WeakMap<Database, WeakMap<EntityMetadata, EntityTable>>();

/** An argument, as an instance of the entity that it stands for. */
export interface Copy {
  readonly entity: object;
  readonly variant: EntityMetadata;
}

/** What one member of a `CrudResource` works with. */
export class Crud {
  readonly table: EntityTable;
  readonly events: EntityEvents;
  readonly database: Database;
  readonly dialect: Dialect;
  readonly queries: QueryTemplate;
  readonly updates: UpdateTemplate;
  /** For a statement whose rows are entities. */
  readonly options: TemplateOptions;
  /** For a statement that gives a number. */
  readonly plainOptions: TemplateOptions;
  private readonly texts = new BoundedCache<string, readonly string[]>(MAX_TEXTS);

  constructor({ entity, database, queries, updates, options }: StatementContext) {
    assertSupported(entity, database.dialect);
    this.table = tableOf(entity, database);
    this.events = new EntityEvents(database, this.table.variants);
    this.database = database;
    this.dialect = database.dialect;
    this.queries = queries;
    this.updates = updates;
    this.options = entity.relationIds.length > 0 ? { ...options, onRow: fillRelationIds(entity) } : options;
    this.plainOptions = { ...options, as: Object, bigint: 'number' };
  }

  /** Joins SQL and clauses. The same text gives the same `strings`, so that the templates analyse it once. */
  fragment(...parts: (string | Clause)[]): Sql {
    let text = '';
    let values: readonly unknown[] = [];
    for (const part of parts) {
      text += typeof part === 'string' ? part : part.text;
      if (typeof part !== 'string') values = values.length === 0 ? part.values : [...values, ...part.values];
    }
    if (text.length > MAX_CACHED_TEXT) return new Sql(text.split(HOLE), values, {});
    return fragmentOf(this.texts.get(text) ?? this.texts.set(text, text.split(HOLE)), values);
  }

  /** Runs `work` all or none. One statement is that by itself, and needs no transaction. */
  atomically<Result>(needed: boolean, work: () => Promise<Result>): Promise<Result> {
    return needed ? this.database.atomically(work, { statement: this.options.statement }) : work();
  }

  async copies(
    sources: readonly unknown[],
    purpose: 'insert' | 'update' | 'changes',
    variant?: EntityMetadata,
  ): Promise<Copy[]> {
    const { table, events } = this;
    const copier = new EntityCopier(table.shape, {
      initializers: purpose === 'insert',
      loaded: purpose === 'update',
      observed: events.has('afterLoad') || events.observes('Insert') || events.observes('Update'),
      typename: typenameOf(this.database.dataSource),
    });
    const copies = Array.from(sources, (source): Copy => {
      assertEntity(source, table.entity);
      const own = variant ?? table.variantOf(source);
      return { entity: copier.copy(source, own), variant: own };
    });
    if (copier.pending.length > 0) await Promise.all(copier.pending);
    return copies;
  }
}

/** Every member of every resource on an entity shares its table. */
function tableOf(entity: EntityMetadata, database: Database): EntityTable {
  let known = tables.get(database);
  if (!known) tables.set(database, (known = new WeakMap()));
  let table = known.get(entity);
  if (!table) known.set(entity, (table = new EntityTable(entity, database)));
  return table;
}

function fillRelationIds({ relationIds }: EntityMetadata): (row: unknown) => void {
  return (row) => {
    for (const { propertyName, relation } of relationIds) {
      Reflect.set(row as object, propertyName, relation.joinColumns[0].getEntityValue(row as object));
    }
  };
}
