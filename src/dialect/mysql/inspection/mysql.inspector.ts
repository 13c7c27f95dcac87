// This folder tells `artery check` what a statement takes and gives on MySQL and MariaDB. It has the server prepare the
// statement, and never runs it.
import type { Node } from 'libpg-query';
import type { FieldPacket, PoolConnection } from 'mysql2';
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
import { CachedSchema, parseStatement } from '../../nullability/parse-tree.js';
import type { ParameterType, Table, TableColumn } from '../../nullability/schema.js';
import { translate } from '../../nullability/translate.js';
import type { Value, ValueType } from '../../nullability/value.js';
import { preparedFields } from '../driver/mysql.internals.js';
import { MYSQL_AGGREGATES, MYSQL_RULES } from './mysql.functions.js';

const TABLES = `
  select table_schema as db, table_name as name, table_type as kind from information_schema.tables
  where lower(table_schema) = lower(coalesce(?, database())) and lower(table_name) = ?`;
const COLUMNS = `
  select column_name as name, is_nullable as nullable, column_type as type, extra as extra
  from information_schema.columns where table_schema = ? and table_name = ? order by ordinal_position`;
const VIEW = 'select view_definition as text from information_schema.views where table_schema = ? and table_name = ?';
const TRIGGERS = `
  select 1 from information_schema.triggers
  where event_object_schema = ? and event_object_table = ? and action_timing = 'BEFORE'`;

const NOT_NULL_FLAG = 1;
const ENUM_FLAG = 256;
const BINARY_CHARACTER_SET = 63;

/** By the protocol's type numbers: a name, and a cell as the connection gives it. */
const FIELD_TYPES: readonly (readonly [numbers: number[], name: string, sample: unknown])[] = [
  [[1], 'tinyint', 1],
  [[2, 3, 9, 13], 'int', 1],
  [[8], 'bigint', '1'],
  [[4, 5], 'double', 1.5],
  [[0, 246], 'decimal', '1.5'],
  [[10, 14], 'date', '2000-01-02'],
  [[7, 12], 'datetime', '2000-01-02 03:04:05'],
  [[11], 'time', '03:04:05'],
  [[16], 'bit', Buffer.of(1)],
];

const COLUMN_TYPES: readonly (readonly [RegExp, ValueType, ParameterType['takes']])[] = [
  [/^(tinyint|bit)/, 'integer', 'other'],
  [/^(smallint|mediumint|int)/, 'integer', 'integer'],
  [/^bigint/, 'integer', 'number'],
  [/^(decimal|float|double)/, 'real', 'number'],
  [/^(date|timestamp)/, 'temporal', 'temporal'],
  [/^enum/, 'text', 'other'],
];

export class MysqlInspector implements Inspector {
  private readonly schema: CachedSchema;
  private mode: string | undefined;

  constructor(
    private readonly on: InspectedConnection,
    private readonly syntax: Syntax,
  ) {
    this.schema = new CachedSchema({
      readTable: (name) => this.readTable(name),
      readRoutine: async (name) => ({
        isAggregate: MYSQL_AGGREGATES.has(name.join('.')),
        // The parser puts trim, substring and their like in pg_catalog.
        isUserDefined: name.length > 1 && name[0] !== 'pg_catalog',
      }),
    });
  }

  async inspect(text: string, nullParameters: ReadonlySet<number>): Promise<Inspection> {
    let described = text;
    let fields = await this.fieldsOf(text);
    if (fields.length === 0) {
      described = this.returningAsSelect(text) ?? text;
      if (described !== text) fields = await this.fieldsOf(described);
    }
    const columns = await this.on.connection.describe(described);
    const tree = await this.parse(text);
    await this.schema.load(tree);
    const names = columns.map(({ name }) => name);
    const ignoresRows = /\binsert\s+ignore\b/i.test(text);
    const analysis = new Analysis({
      tree,
      names,
      nullParameters,
      ignoresRows,
      rules: MYSQL_RULES,
      schema: this.schema,
    });
    // MariaDB keeps the flag on a column that ROLLUP leaves NULL.
    const trustsFlags = !/\brollup\b/i.test(text);
    const types = fields.map((field, index) => ({
      ...columnType(field, analysis.values[index]),
      notNull: trustsFlags && ((field.flags as number) & NOT_NULL_FLAG) !== 0,
    }));
    return { columns, types, analysis, parameters: parametersOf(analysis) };
  }

  private async parse(text: string): Promise<Node | undefined> {
    this.mode ??= String((await this.on.query<{ mode: string }>('select @@sql_mode as mode', []))[0].mode);
    return parseStatement(translate(text, this.syntax, { family: 'mysql', ansiQuotes: this.mode.includes('ANSI') }));
  }

  private fieldsOf(text: string): Promise<readonly FieldPacket[]> {
    return new Promise((resolve, reject) => {
      const connection = this.on.client as PoolConnection;
      connection.prepare(text, (error, statement) => {
        if (error) return reject(error);
        resolve(preparedFields(statement));
        connection.unprepare(text);
      });
    });
  }

  /** MariaDB tells the columns of a RETURNING clause only when it runs, but a SELECT of the same list has the same. */
  private returningAsSelect(text: string): string | undefined {
    const tokens = tokenize(text, this.syntax).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
    const returning = tokens.findLast((token) => /^returning$/i.test(token.text));
    const at = tokens.findIndex((token) => /^(into|from)$/i.test(token.text)) + 1;
    if (!returning || at === 0) return undefined;
    const table = tokens.slice(at, tokens[at + 1].text === '.' ? at + 3 : at + 1).map((token) => token.text);
    return `select ${text.slice(returning.start + returning.text.length)} from ${table.join('')}`;
  }

  private async readTable(name: readonly string[]): Promise<Table | undefined> {
    const found = await this.on.query<Record<'db' | 'name' | 'kind', string>>(TABLES, [
      name.at(-2) ?? null,
      name.at(-1),
    ]);
    // The translation has lost the case, which may be all that tells two tables apart.
    if (found.length !== 1) return undefined;
    const key = [found[0].db, found[0].name].map(String);
    const isView = String(found[0].kind).includes('VIEW');
    const [view] = isView ? await this.on.query<{ text: string }>(VIEW, key) : [];
    return {
      id: key.join('.'),
      name: name.at(-1)!,
      isView,
      query: view && (await this.parse(String(view.text))),
      hasTriggers: isView || (await this.on.query(TRIGGERS, key)).length > 0,
      columns: (await this.on.query<FoundColumn>(COLUMNS, key)).map(tableColumn),
    };
  }
}

type FoundColumn = Record<'name' | 'nullable' | 'type' | 'extra', string>;

function tableColumn(found: FoundColumn): TableColumn {
  const [type, extra] = [String(found.type), String(found.extra)];
  const known = COLUMN_TYPES.find(([pattern]) => pattern.test(type));
  const labels = type.startsWith('enum')
    ? [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, label]) => label.replaceAll("''", "'").replaceAll('\\\\', '\\'))
    : undefined;
  return {
    name: String(found.name).toLowerCase(),
    notNull: String(found.nullable) === 'NO',
    type: known?.[1],
    labels,
    hidden: /invisible/i.test(extra),
    replacesNull: /auto_increment/i.test(extra) || type.startsWith('timestamp'),
    accepts: known && { name: type, takes: known[2], labels },
  };
}

function columnType(field: FieldPacket, value: Value): ColumnType {
  const number = field.columnType!;
  if (number === 245 || field.extendedFormat === 'json') return { name: 'json', samples: [{}], isJson: true };
  if (number === 255) return { name: 'geometry', samples: [{ x: 1, y: 2 }], isJson: true };
  // The type of a bare parameter is that of the value in each call.
  if (number === 6 || value.parameter) return { name: 'a parameter', samples: [] };
  const known = FIELD_TYPES.find(([numbers]) => numbers.includes(number));
  if (known) return { name: known[1], samples: [known[2]] };
  if (field.characterSet === BINARY_CHARACTER_SET) return { name: 'binary', samples: [Buffer.of(1)] };
  const name = (field.flags as number) & ENUM_FLAG ? 'enum' : 'text';
  return { name, samples: value.labels ?? ['1'], isExhaustive: value.labels !== undefined };
}
