import type { Database, Statement } from 'better-sqlite3';
import type { DataSource } from 'typeorm';
import type { Catalog, CatalogColumn, CatalogTable, ForeignKey, UniqueIndex, WriteKind } from '../catalog.js';

/** The values of `hidden` in `table_xinfo` for a virtual and a stored generated column. */
const GENERATED = new Set([2, 3]);
const TRIGGER_EVENT = /\b(insert|update|delete)\s+(?:of|on)\b/i;
const PARTIAL_CONFLICT = /\bon\s+conflict\s+(?:ignore|fail)\b/i;
const INDEX_CONDITION = /\)\s*where\b(.*)$/is;

type Row = Record<string, string | number | bigint | null>;

/** It reads from the driver directly and at once, since SQLite runs in this process. */
export class SqliteCatalog implements Catalog {
  private readonly versions = new WeakMap<Database, Map<string, Statement>>();

  constructor(
    private readonly dataSource: DataSource,
    private readonly quoteName: (name: string) => string,
  ) {}

  schemaVersion(path: readonly string[]): number {
    const database = this.database();
    const schema = schemaOf(path);
    let statements = this.versions.get(database);
    if (!statements) this.versions.set(database, (statements = new Map<string, Statement>()));
    if (!statements.has(schema)) {
      statements.set(schema, database.prepare(`pragma ${this.quoteName(schema)}.schema_version`).pluck());
    }
    return Number(statements.get(schema)!.get());
  }

  describe(path: readonly string[]): CatalogTable {
    const [schema, table] = [schemaOf(path), path.at(-1)];
    const objects = this.all(
      `select type, name, sql from ${this.quoteName(schema)}.sqlite_master where tbl_name = ? collate nocase`,
      table,
    );
    const events = objects
      .filter(({ type }) => type === 'trigger')
      .map(({ sql }) => TRIGGER_EVENT.exec(String(sql))?.[1].toLowerCase());
    // Even a BEFORE trigger changes rows with statements of its own, so every trigger counts as both kinds.
    const triggers = (['insert', 'update'] as WriteKind[]).filter((kind) =>
      events.some((event) => event === kind || event === undefined),
    );
    const isView = objects.some(({ type }) => type === 'view');
    // Such a constraint skips a new row, or keeps those before it, as a trigger may.
    const skipsRows = objects.some(({ type, sql }) => type === 'table' && PARTIAL_CONFLICT.test(String(sql)));
    const indexes = this.all('select name, partial from pragma_index_list(?, ?) where "unique"', table, schema);
    return {
      columns: this.all('select * from pragma_table_xinfo(?, ?)', table, schema).map(columnOf),
      uniqueIndexes: indexes.flatMap(({ name, partial }): UniqueIndex[] => {
        const parts = this.all('select name from pragma_index_info(?, ?)', name, schema);
        if (parts.some((part) => part.name === null)) return [];
        const source = Number(partial) ? String(objects.find((object) => object.name === name)?.sql) : '';
        const condition = INDEX_CONDITION.exec(source)?.[1];
        // The line break ends a comment at the end of the condition.
        return [
          {
            columns: parts.map((part) => String(part.name)),
            expressions: [],
            condition: condition && `${condition}\n`,
          },
        ];
      }),
      foreignKeys: foreignKeysOf(
        this.all('select * from pragma_foreign_key_list(?, ?) order by id, seq', table, schema),
      ),
      refusesOnConflict: isView,
      replacedWrites: isView ? ['update'] : [],
      beforeTriggers: skipsRows ? ['insert', ...triggers] : triggers,
      afterTriggers: triggers,
    };
  }

  /** A DataSource that is initialised again has another. */
  private database(): Database {
    return (this.dataSource.driver as unknown as { databaseConnection: Database }).databaseConnection;
  }

  private all(text: string, ...values: unknown[]): Row[] {
    return this.database().prepare(text).all(values) as Row[];
  }
}

function schemaOf(path: readonly string[]): string {
  return path.at(-2) ?? 'main';
}

function foreignKeysOf(rows: readonly Row[]): ForeignKey[] {
  return [...new Set(rows.map(({ id }) => id))].map((id) => {
    const parts = rows.filter((row) => row.id === id);
    return {
      columns: parts.map(({ from }) => String(from)),
      table: String(parts[0].table),
      referenced: parts.flatMap(({ to }) => (to === null ? [] : String(to))),
    };
  });
}

function columnOf({ name, type, notnull, dflt_value: fallback, hidden }: Row): CatalogColumn {
  return {
    name: String(name),
    type: String(type)
      .toLowerCase()
      .replace(/\s*\(.*/s, ''),
    isNullable: !Number(notnull),
    hasDefault: fallback !== null,
    generated: GENERATED.has(Number(hidden)) ? 'expression' : undefined,
  };
}
