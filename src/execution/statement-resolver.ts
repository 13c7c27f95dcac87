import { PipelinedProvider } from '../connection/pipelined.provider.js';
import type { ResultColumn } from '../dialect/driver-connection.js';
import { faultOfOptions, type Rules, TEXT } from '../errors/option-rules.js';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import { RowMapper } from '../mapping/row-mapper.js';
import { targetOf } from '../mapping/row-target.js';
import { BoundedCache } from '../sql/bounded-cache.js';
import type { QueryClauses } from '../sql/query-clauses.js';
import type { Database } from '../transaction/database.js';
import type { Databases } from '../transaction/databases.js';
import { EXECUTION_RULES, type TemplateOptions, type TemplateSettings } from './execution-options.js';
import { Observer } from './observer.js';
import { Renderer } from './renderer.js';
import { tenantValueOf } from './tenant-value.js';
import { SchemaCache } from './with-settings.js';

/** What is known of a statement before it runs. It is replaced when a migration changes the columns. */
export interface DescribedStatement {
  readonly columns: readonly ResultColumn[];
  /** The columns of each result that came while `columns` was right. Any other may be the sign of a migration. */
  readonly results: WeakSet<readonly ResultColumn[]>;
  clauses?: QueryClauses;
  /** The unique keys of the one table that it reads. */
  uniqueKeys?: { readonly keys: string[][]; readonly expires: number };
}

/** What all statements on one database share. */
interface DatabaseState {
  readonly database: Database;
  readonly renderer: Renderer;
  readonly pipeline: PipelinedProvider | undefined;
  /** The statements that are paged or streamed, by their text. */
  readonly described: BoundedCache<string, DescribedStatement>;
  readonly mappers: WeakMap<object, BoundedCache<string, RowMapper>>;
}

/** A statement's options, resolved against the app's settings and its database. */
export interface ResolvedStatement extends DatabaseState {
  readonly options: TemplateOptions;
  readonly statement: string | undefined;
  readonly timeoutMs: number | undefined;
  readonly prepare: boolean | 'always';
  /** It is one item of a batch, whose caller waits for them all. */
  readonly inBatch?: boolean;
  readonly replica: boolean;
  readonly maxPageSize: number;
  readonly mapper: RowMapper;
  readonly observer: Observer;
}

export const NO_OPTIONS: TemplateOptions = Object.freeze({});

const RULES: Rules = { ...EXECUTION_RULES, dataSource: TEXT, statement: TEXT };
const MAX_DESCRIBED = 1000;
const MAX_MAPPERS_A_CLASS = 100;
const DEFAULT_MAX_PAGE_SIZE = 1000;

export class StatementResolver {
  readonly observer: Observer;
  readonly tenancy: Databases['tenancy'];
  private readonly states = new Map<Database, DatabaseState>();
  private readonly byOptions = new WeakMap<TemplateOptions, ResolvedStatement>();

  constructor(
    private readonly databases: Databases,
    private readonly settings: TemplateSettings,
  ) {
    this.observer = new Observer(settings.logging);
    this.tenancy = databases.tenancy;
  }

  /**
   * Resolves the options at once, and gives a promise only while Nest is still building the DataSource. Any other wait
   * would let a caller who does not await the statement end its transaction before the statement joins it.
   */
  resolve(options: TemplateOptions): ResolvedStatement | Promise<ResolvedStatement> {
    const known = this.byOptions.get(options);
    if (known && isUnchanged(options, known.options)) return known;
    const { defaultSort, skipAfterLoad, onRow, ...given } = options ?? {};
    const fault = faultOfOptions('a template', typeof options === 'object' && options ? given : options, RULES);
    if (fault) throw new InvalidArgumentError(fault);
    const database = this.databases.resolve(options.dataSource);
    return 'then' in database
      ? database.then((built) => this.resolveOn(built, options))
      : this.resolveOn(database, options);
  }

  resolveOn(database: Database, options: TemplateOptions): ResolvedStatement {
    const { settings, observer } = this;
    const { name, features } = database.dialect;
    if (options.timeoutMs !== undefined && !features.cancel) {
      throw new DefinitionError(`${name} cannot stop a running statement. Remove timeoutMs.`);
    }
    const state = this.stateOf(database);
    const resolved: ResolvedStatement = {
      ...state,
      options: { ...options },
      statement: options.statement,
      timeoutMs: options.timeoutMs ?? settings.timeoutMs,
      prepare: options.prepare ?? settings.prepare ?? true,
      replica: options.replica === true,
      maxPageSize: settings.maxPageSize ?? DEFAULT_MAX_PAGE_SIZE,
      mapper: this.mapperOf(state, options),
      observer,
    };
    this.byOptions.set(options, resolved);
    return resolved;
  }

  stateOf(database: Database): DatabaseState {
    let state = this.states.get(database);
    if (state) return state;
    const { dialect, tenancy } = database;
    if (tenancy?.hasSettings && dialect.name !== 'PostgreSQL') {
      throw new DefinitionError(
        `tenancy.settings is for PostgreSQL, and ${dialect.name} has no such settings. Remove it.`,
      );
    }
    if (this.settings.pipeline) dialect.assertPipelining?.();
    state = {
      database,
      renderer: new Renderer(dialect, tenancy, tenantValueOf(database)),
      pipeline:
        this.settings.pipeline && dialect.assertPipelining ? new PipelinedProvider(database.connections) : undefined,
      described: tenancy?.hasSettings ? new SchemaCache(MAX_DESCRIBED, tenancy) : new BoundedCache(MAX_DESCRIBED),
      mappers: new WeakMap(),
    };
    this.states.set(database, state);
    return state;
  }

  private mapperOf({ database: { dataSource }, mappers }: DatabaseState, options: TemplateOptions): RowMapper {
    const { as = Object, bigint = this.settings.bigint ?? 'number' } = options;
    const key = [options.key ?? []].flat();
    let ofClass = mappers.get(as);
    if (!ofClass) mappers.set(as, (ofClass = new BoundedCache(MAX_MAPPERS_A_CLASS)));
    const signature = [bigint, ...key].join('\0');
    return (
      ofClass.get(signature) ??
      ofClass.set(signature, new RowMapper({ dataSource, target: targetOf(dataSource, as), key, bigint }))
    );
  }
}

/** A caller may change an object of options between two calls. */
function isUnchanged(options: TemplateOptions, copy: TemplateOptions): boolean {
  if (Object.isFrozen(options)) return true;
  for (const name in options) if (options[name as 'as'] !== copy[name as 'as']) return false;
  for (const name in copy) if (!(name in options)) return false;
  return true;
}
