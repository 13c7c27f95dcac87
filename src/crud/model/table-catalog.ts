import type { Catalog, CatalogQuery, CatalogTable, UniqueIndex, WriteKind } from '../../dialect/catalog.js';
import { DatabaseError, NotNullViolationError } from '../../errors/database.errors.js';
import { MappingError } from '../../errors/usage.errors.js';
import { attempt, requestOf } from '../../execution/send.js';
import type { ResolvedStatement } from '../../execution/statement-resolver.js';
import { Sql } from '../../sql/fragment.js';
import type { SchemaChanges } from '../../transaction/schema-changes.js';
import { kindOfType } from './column-kind.js';
import type { Field } from './field.js';

/** Another process's migration that makes no call fail, such as a new trigger, is noticed after this long. */
const MAX_AGE_MS = 30_000;

const UNKNOWN: CatalogTable = { columns: [], uniqueIndexes: [], beforeTriggers: [], afterTriggers: [] };
const A_READ = new Sql(['select 1'], [], { stable: true });

const refusals = new WeakSet<object>();

/** Marks an error that a migration could have made wrong, so that the catalog is read again before it is thrown. */
export function fromCatalog<Refusal extends Error>(error: Refusal): Refusal {
  refusals.add(error);
  return error;
}

/** Whether a call that stored nothing may have failed because the table is no longer as it was read. */
export function suggestsMigration(error: unknown): boolean {
  if (!(error instanceof Error) || Reflect.get(error, 'outcomeUnknown') === true) return false;
  const isUnclassified = error.constructor === DatabaseError;
  return (
    isUnclassified || error instanceof NotNullViolationError || error instanceof MappingError || refusals.has(error)
  );
}

/** What the database's catalog says of an entity's table. Reading it also sets `stored` on each field. */
export class TableCatalog {
  /** The fields that the entity takes for writable, and that the table computes or numbers itself. */
  generated: readonly Field[] = [];
  private table = UNKNOWN;
  private expires = 0;
  private version: number | undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly path: readonly string[],
    private readonly fields: readonly Field[],
    private readonly changes: SchemaChanges,
  ) {}

  get uniqueIndexes(): readonly UniqueIndex[] {
    return this.table.uniqueIndexes;
  }

  get altersNewRows(): boolean {
    return this.table.altersNewRows === true;
  }

  /** Read only in an app with tenants. It is the same array until the catalog is read again. */
  get foreignKeys(): CatalogTable['foreignKeys'] {
    return this.table.foreignKeys;
  }

  get hasChildren(): boolean {
    return this.table.hasChildren === true;
  }

  /** Whether it is read without a round trip, and so is never out of date. */
  get isLocal(): boolean {
    return this.catalog.schemaVersion !== undefined;
  }

  /** Whether an upsert must look for its rows, since the INSERT's conflict clause is refused or would miss some. */
  get needsLookUp(): boolean {
    return this.refusesOnConflict || this.hasInheritors;
  }

  get hasInheritors(): boolean {
    return this.table.hasInheritors === true;
  }

  get refusesOnConflict(): boolean {
    return this.table.refusesOnConflict === true;
  }

  /** Whether something runs in place of the write, so that it neither returns nor counts its rows. */
  isReplaced(write: WriteKind): boolean {
    return this.table.replacedWrites?.includes(write) === true;
  }

  hasTrigger(when: 'before' | 'after', write: WriteKind): boolean {
    return this.table[`${when}Triggers`].includes(write);
  }

  column(name: string): CatalogTable['columns'][number] | undefined {
    return named(this.table.columns, name, (column) => column.name);
  }

  field(name: string): Field | undefined {
    return named(this.fields, name, ({ column }) => column.databaseName);
  }

  /** Whether a call can go ahead with what is known. If not, the caller must `read`. */
  isCurrent(): boolean {
    const { catalog, path } = this;
    if (!catalog.schemaVersion) return Date.now() < this.expires && this.version === this.changes.version();
    try {
      const version = catalog.schemaVersion(path);
      if (version !== this.version) this.adopt(catalog.describe(path, noQuery) as CatalogTable);
      this.version = version;
    } catch {
      // The database is closed or locked. The call's own statement reports that, as a typed error.
    }
    return true;
  }

  forget(): void {
    this.expires = 0;
  }

  /** Reads on the caller's connection, and tells whether anything has changed. Loggers and subscribers do not see it. */
  async read(resolved: ResolvedStatement): Promise<boolean> {
    if (this.isLocal) return false;
    // It is taken first, so that DDL which ends during the read leads to another.
    const version = this.changes.version();
    // Unless they know of a migration, other callers go on with what is known in the meantime.
    if (this.expires > 0) this.expires = Date.now() + MAX_AGE_MS;
    const provider = resolved.database.provider();
    const sent = resolved.renderer.render(A_READ);
    const table = await attempt(resolved, provider, sent, async ({ connection }) => {
      const query: CatalogQuery = async (text, values) => {
        const request = requestOf(
          resolved,
          provider,
          { ...sent, text, values },
          (columns) => (cells) => Object.fromEntries(columns.map(({ name }, at) => [name, cells[at]])),
        );
        return (await connection.execute({ ...request, prepare: false })).rows;
      };
      const described = await this.catalog.describe(this.path, query);
      if (resolved.database.tenancy?.property === undefined) return described;
      return { ...described, foreignKeys: await this.catalog.foreignKeys?.(this.path, query) };
    });
    const hasChanged = JSON.stringify(table) !== JSON.stringify(this.table);
    this.adopt(table);
    this.version = version;
    this.expires = Date.now() + MAX_AGE_MS;
    return hasChanged;
  }

  private adopt(table: CatalogTable): void {
    this.table = table;
    for (const field of this.fields) {
      const column = this.column(field.column.databaseName);
      field.stored = column && { ...column, kind: kindOfType(column.type) };
    }
    this.generated = this.fields.filter((field) => field.isWritable && field.stored?.generated);
  }
}

/** MySQL and SQLite match a column's name in any case. */
function named<Item>(items: readonly Item[], name: string, nameOf: (item: Item) => string): Item | undefined {
  const folded = name.toLowerCase();
  return items.find((item) => nameOf(item) === name) ?? items.find((item) => nameOf(item).toLowerCase() === folded);
}

function noQuery(): never {
  throw new Error('A catalog with a schema version reads from its driver.');
}
