import type { Catalog, CatalogColumn, CatalogQuery, CatalogTable, ForeignKey, UniqueIndex } from '../catalog.js';
import type { Wrap } from '../write-syntax.js';

const ACCESS_DENIED = new Set([1142, 1143]);

const FOREIGN_KEYS = `
  select constraint_name as name, column_name as own, referenced_table_schema as target_schema,
    referenced_table_name as target, referenced_column_name as referenced
  from information_schema.key_column_usage
  where table_schema = coalesce(?, database()) and table_name = ? and referenced_table_name is not null
  order by constraint_name, ordinal_position`;

const COLUMNS = `
  select column_name as name, column_type as type, is_nullable as nullable, column_default as fallback,
    extra as extra, generation_expression as expression, (
      select count(*) from information_schema.triggers
      where event_object_schema = coalesce(?, database()) and event_object_table = ?
        and event_manipulation = 'INSERT' and action_timing = 'BEFORE'
    ) as triggers
  from information_schema.columns where table_schema = coalesce(?, database()) and table_name = ?
  order by ordinal_position`;

/** It lists no triggers by their time: none can skip a row here, and every write reads its rows back. */
export class MysqlCatalog implements Catalog {
  constructor(private readonly quoteName: (name: string) => string) {}

  async describe(path: readonly string[], query: CatalogQuery): Promise<CatalogTable> {
    const name = [path.at(-2) ?? null, path.at(-1)];
    const rows = await query(COLUMNS, [...name, ...name]);
    const uniqueIndexes = rows.length > 0 ? await readUniqueIndexes(path.map(this.quoteName).join('.'), query) : [];
    return {
      columns: rows.map((row) => this.columnOf(row)),
      uniqueIndexes,
      altersNewRows: Number(rows[0]?.triggers) > 0,
      beforeTriggers: [],
      afterTriggers: [],
    };
  }

  async foreignKeys(path: readonly string[], query: CatalogQuery): Promise<ForeignKey[]> {
    const rows = await query(FOREIGN_KEYS, [path.at(-2) ?? null, path.at(-1)]);
    return [...new Set(rows.map(({ name }) => textOf(name)))].map((name) => {
      const parts = rows.filter((row) => textOf(row.name) === name);
      return {
        columns: parts.map(({ own }) => textOf(own)),
        table: textOf(parts[0].target),
        schema: textOf(parts[0].target_schema),
        referenced: parts.map(({ referenced }) => textOf(referenced)),
      };
    });
  }

  private columnOf(row: Record<string, unknown>): CatalogColumn {
    const [name, extra, fullType] = [row.name, row.extra, row.type].map(textOf);
    const [, type, size = ''] = /^(\w+)(\([\d,]+\))?/.exec(fullType.toLowerCase())!;
    // MariaDB gives the text NULL for a default of null.
    const hasDefault = row.fallback !== null && textOf(row.fallback) !== 'NULL';
    const isComputed = /\b(?:virtual|stored|persistent) generated\b/i.test(extra);
    return {
      name,
      type,
      isNullable: textOf(row.nullable) === 'YES',
      hasDefault,
      generated: isComputed ? 'expression' : undefined,
      dependsOn: isComputed ? namesIn(textOf(row.expression)) : undefined,
      isAutoIncrement: /auto_increment/i.test(extra),
      isAutoUpdated: /\bon update\b/i.test(extra),
      hasMicroseconds: /^(?:datetime|timestamp)\([4-6]\)/.test(type + size),
      defaultSql: hasDefault && !/default_generated/i.test(extra) ? `default(${this.quoteName(name)})` : undefined,
      asStored: castTo(type, size),
    };
  }
}

/** SHOW INDEX finds a table as a query does, a temporary one too, and gives no rows for a view. */
async function readUniqueIndexes(table: string, query: CatalogQuery): Promise<UniqueIndex[]> {
  const parts = await query(`show index from ${table}`, []).catch((error: unknown) => {
    // A user may be allowed to read some columns of a table, and not to see its indexes.
    if (ACCESS_DENIED.has((error as { errno: number }).errno)) return [];
    throw error;
  });
  const unique = parts.filter((part) => Number(part.Non_unique) === 0);
  return [...new Set(unique.map((part) => textOf(part.Key_name)))].map((name) => {
    const own = unique.filter((part) => textOf(part.Key_name) === name);
    const expressions = own.filter((part) => part.Column_name === null).map((part) => textOf(part.Expression));
    return {
      columns: own.filter((part) => part.Column_name !== null).map((part) => textOf(part.Column_name)),
      expressions,
      dependsOn: expressions.flatMap(namesIn),
    };
  });
}

/** Some servers give the catalog's texts as bytes. */
function textOf(cell: unknown): string {
  return String((cell as string | Buffer | null) ?? '');
}

/** The server prints an expression with every column name quoted. */
function namesIn(expression: string): string[] {
  return [...expression.matchAll(/`((?:[^`]|``)+)`/g)].map(([, name]) => name.replaceAll('``', '`'));
}

function castTo(type: string, size: string): Wrap | undefined {
  if (type === 'float') return (value) => `cast(${size ? `cast(${value} as decimal${size})` : value} as float)`;
  if (!/^(?:datetime|timestamp|time|decimal|binary)$/.test(type)) return undefined;
  return (value) => `cast(${value} as ${type === 'timestamp' ? 'datetime' : type}${size})`;
}
