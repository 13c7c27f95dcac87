// This folder tells `artery check` what a statement takes and gives on SQLite. It prepares the statement and reads the
// tables' declared types, and never runs it.
import type { Database } from 'better-sqlite3';
import { tokenize } from '../../../sql/lexer.js';
import type { Syntax } from '../../../sql/syntax.js';
import {
  type ColumnType,
  type InspectedConnection,
  type Inspection,
  type Inspector,
  parametersOf,
} from '../../inspector.js';
import { Analysis } from '../../nullability/analyze.js';
import { CachedSchema, parseExpression, parseStatement } from '../../nullability/parse-tree.js';
import type { ParameterType, Routine, Table, TableColumn } from '../../nullability/schema.js';
import { type Grammar, translate } from '../../nullability/translate.js';
import type { Value, ValueType } from '../../nullability/value.js';
import { SQLITE_RULES } from './sqlite.functions.js';

const TABLE =
  'select schema, name, type from pragma_table_list where lower(name) = ? and lower(schema) = coalesce(?, lower(schema))';
const COLUMNS = 'select name, type, "notnull", dflt_value, pk, hidden from pragma_table_xinfo(?, ?)';
const KEY_INDEX = "select 1 from pragma_index_list(?, ?) where origin = 'pk'";
const FUNCTIONS = 'select type, builtin from pragma_function_list where name = ?';

/** SQLite stores any value in any column. The check takes a column to hold what its declared type says. */
const DECLARED_TYPES: readonly (readonly [RegExp, ValueType | undefined, sample: unknown, ParameterType['takes']])[] = [
  [/^bool/, 'integer', 1n, 'other'],
  [/^(datetime|timestamp)/, 'temporal', '2000-01-02 03:04:05', 'other'],
  [/^date$/, 'temporal', '2000-01-02', 'other'],
  [/^time$/, 'text', '03:04:05', 'other'],
  [/^json/, 'text', '{}', 'json'],
  [/^tinyint/, 'integer', 1n, 'other'],
  [/bigint|int8/, 'integer', 1n, 'number'],
  [/int/, 'integer', 1n, 'integer'],
  [/char|clob|text|uuid/, 'text', '1', 'other'],
  [/blob/, 'blob', Buffer.of(1), 'other'],
  [/real|floa|doub|numeric|decimal/, 'real', 1.5, 'number'],
];

const SAMPLES: Partial<Record<ValueType, unknown>> = {
  integer: 1n,
  real: 1.5,
  text: '1',
  temporal: '2000-01-02 03:04:05',
  blob: Buffer.of(1),
};

const GRAMMAR: Grammar = { family: 'sqlite', ansiQuotes: true };
const ROWID: TableColumn = { name: 'rowid', notNull: true, type: 'integer', hidden: true, replacesNull: true };

interface FoundColumn {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  /** 1 in a virtual table, and 2 or 3 for a generated column. */
  hidden: number;
}

export class SqliteInspector implements Inspector {
  private readonly schema: CachedSchema;

  constructor(
    private readonly on: InspectedConnection,
    private readonly syntax: Syntax,
  ) {
    this.schema = new CachedSchema({
      readTable: (name) => this.readTable(name),
      readRoutine: (name) => this.readRoutine(name),
    });
  }

  async inspect(text: string, nullParameters: ReadonlySet<number>): Promise<Inspection> {
    const columns = await this.on.connection.describe(text);
    const definitions = columns.length > 0 ? (this.on.client as Database).prepare(text).columns() : [];
    const tree = await parseStatement(translate(text, this.syntax, GRAMMAR));
    await this.schema.load(tree);
    const names = columns.map(({ name }) => name);
    const ignoresRows = /\binsert\s+or\s+ignore\b/i.test(text);
    const analysis = new Analysis({
      tree,
      names,
      nullParameters,
      ignoresRows,
      rules: SQLITE_RULES,
      schema: this.schema,
    });
    const types = definitions.map(({ type }, index) => columnType(type?.toLowerCase(), analysis.values[index]));
    return { columns, types, analysis, parameters: parametersOf(analysis) };
  }

  private async readTable(name: readonly string[]): Promise<Table | undefined> {
    const found = await this.on.query<Record<'schema' | 'name' | 'type', string>>(TABLE, [
      name.at(-1),
      name.at(-2) ?? null,
    ]);
    if (found.length !== 1) return undefined;
    const [{ schema, name: table, type }] = found;
    const definitions = await this.on.query<{ type: string; sql: string }>(
      `select type, sql from "${schema.replaceAll('"', '""')}".sqlite_master where tbl_name = ? collate nocase`,
      [table],
    );
    const view = definitions.find((each) => each.type === 'view')?.sql;
    const start = view && tokenize(view, this.syntax).find((token) => /^as$/i.test(token.text))!.start + 2;
    // A primary key that has no index of its own is the rowid. Any other may be NULL unless it says otherwise.
    const hasKeyIndex = (await this.on.query(KEY_INDEX, [table, schema])).length > 0;
    const stored = await this.on.query<FoundColumn>(COLUMNS, [table, schema]);
    const columns = await Promise.all(
      stored.map((column) => this.tableColumn(column, !hasKeyIndex && type === 'table')),
    );
    return {
      id: `${schema}.${table}`,
      name: name.at(-1)!,
      isView: type === 'view',
      query: start ? await parseStatement(translate(view.slice(start), this.syntax, GRAMMAR)) : undefined,
      hasTriggers: definitions.some((each) => each.type === 'trigger'),
      columns: type === 'view' || columns.some((column) => column.name === ROWID.name) ? columns : [...columns, ROWID],
    };
  }

  private async tableColumn(column: FoundColumn, keyIsRowid: boolean): Promise<TableColumn> {
    const known = DECLARED_TYPES.find(([pattern]) => pattern.test(column.type.toLowerCase()));
    const isRowid = keyIsRowid && Number(column.pk) > 0;
    return {
      name: column.name.toLowerCase(),
      notNull: isRowid || Number(column.notnull) === 1,
      replacesNull: isRowid,
      hidden: Number(column.hidden) === 1,
      type: known?.[1],
      accepts: known && known[3] !== 'other' ? { name: column.type.toLowerCase(), takes: known[3] } : undefined,
      default: await parseExpression(column.dflt_value && translate(column.dflt_value, this.syntax, GRAMMAR)),
    };
  }

  private async readRoutine(name: readonly string[]): Promise<Routine> {
    const all = await this.on.query<{ type: string; builtin: number }>(FUNCTIONS, [name.at(-1)]);
    return {
      isAggregate: all.some(({ type }) => type !== 's'),
      isUserDefined: all.some(({ builtin }) => Number(builtin) === 0),
    };
  }
}

function columnType(declared: string | undefined, { type, labels }: Value): ColumnType {
  const known = DECLARED_TYPES.find(([pattern]) => pattern.test(declared ?? ''));
  if (known) return { name: declared!, samples: [known[2]], isJson: known[3] === 'json' };
  if (labels) return { name: 'text', samples: labels, isExhaustive: true };
  const sample = type && SAMPLES[type];
  return sample === undefined
    ? { name: declared || 'an expression', samples: [] }
    : { name: type === 'temporal' ? 'text' : type!, samples: [sample] };
}
