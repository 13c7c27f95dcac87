// This folder tells `artery check` what a statement takes and gives on PostgreSQL. It has the server describe the
// statement, and reads from the catalog what is needed to tell which columns can be NULL.
import type { EventEmitter } from 'node:events';
import type { ColumnType, InspectedConnection, Inspection, Inspector } from '../../inspector.js';
import { Analysis } from '../../nullability/analyze.js';
import { CachedSchema, parseStatement } from '../../nullability/parse-tree.js';
import type { ParameterType } from '../../nullability/schema.js';
import { POSTGRES_RULES } from './postgres.functions.js';
import { PostgresSchemaReader } from './postgres.schema.js';

// Follows a domain to its base type, and an array to its element.
const TYPE = `
  with recursive chain(oid, is_array, depth) as (
    select $1::oid, false, 0
    union all
    select case when typtype = 'd' then typbasetype else typelem end, is_array or typtype <> 'd', depth + 1
    from chain join pg_type using (oid) where typtype = 'd' or (typcategory = 'A' and typelem <> 0)
  )
  select json_build_object(
    'name', format_type($1::oid, null), 'base', typname, 'isArray', is_array,
    'labels', (select json_agg(enumlabel order by enumsortorder) from pg_enum where enumtypid = chain.oid)
  )::text as found
  from chain join pg_type using (oid) order by depth desc limit 1`;

interface PostgresType {
  readonly name: string;
  /** The name of the type, or of its element, under any domains. */
  readonly base: string;
  readonly isArray: boolean;
  readonly labels: readonly string[] | null;
}

/** A value in the server's text format, and what a parameter of the type takes. */
const BASE_TYPES: readonly (readonly [RegExp, sample: string, ParameterType['takes']])[] = [
  [/^bool$/, 't', 'boolean'],
  [/^(int[24]|oid)$/, '1', 'integer'],
  [/^int8$/, '1', 'number'],
  [/^(numeric|float[48])$/, '1.5', 'number'],
  [/^date$/, '2000-01-02', 'temporal'],
  [/^timestamp$/, '2000-01-02 03:04:05', 'temporal'],
  [/^timestamptz$/, '2000-01-02 03:04:05+00', 'temporal'],
  [/^time(tz)?$/, '03:04:05', 'string'],
  [/^interval$/, '1 year 2 mons 3 days 04:05:06.7', 'other'],
  [/^jsonb?$/, '{}', 'json'],
  [/^bytea$/, '\\x01', 'other'],
  [/^uuid$/, '00000000-0000-4000-8000-000000000001', 'string'],
  [/^point$/, '(1,2)', 'string'],
  [/^circle$/, '<(1,2),3>', 'string'],
  [/^(vector|halfvec)$/, '[1,2]', 'string'],
  [/^hstore$/, '"a"=>"b"', 'string'],
  [/range$/, '[1,2)', 'string'],
];

export class PostgresInspector implements Inspector {
  private readonly schema: CachedSchema;
  private readonly types = new Map<number, PostgresType>();

  constructor(private readonly on: InspectedConnection) {
    this.schema = new CachedSchema(new PostgresSchemaReader(on));
  }

  async inspect(text: string, nullParameters: ReadonlySet<number>): Promise<Inspection> {
    // The text is parsed here while the server describes it.
    const [{ columns, columnOids, parameterOids }, tree] = await Promise.all([
      this.describe(text),
      parseStatement(text),
    ]);
    await this.schema.load(tree);
    for (const oid of [...columnOids, ...parameterOids]) {
      if (this.types.has(oid)) continue;
      const [{ found }] = await this.on.query<{ found: string }>(TYPE, [oid]);
      this.types.set(oid, JSON.parse(found) as PostgresType);
    }
    const names = columns.map(({ name }) => name);
    const analysis = new Analysis({ tree, names, nullParameters, rules: POSTGRES_RULES, schema: this.schema });
    return {
      columns,
      analysis,
      types: columnOids.map((oid, index) => columnType(this.types.get(oid)!, analysis.values[index].labels)),
      parameters: parameterOids.map((oid) => parameterType(this.types.get(oid)!)),
    };
  }

  /** The mapping's columns keep no type, so that the server's own answer is read as it passes. */
  private async describe(
    text: string,
  ): Promise<Pick<Inspection, 'columns'> & Record<'columnOids' | 'parameterOids', number[]>> {
    const protocol = (this.on.client as { connection: EventEmitter }).connection;
    let columnOids: number[] = [];
    let parameterOids: number[] = [];
    const onRow = ({ fields }: { fields: { dataTypeID: number }[] }): void => {
      columnOids = fields.map(({ dataTypeID }) => dataTypeID);
    };
    const onParameters = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
      [parameterOids, columnOids] = [dataTypeIDs, []];
    };
    protocol.on('rowDescription', onRow).on('parameterDescription', onParameters);
    try {
      return { columns: await this.on.connection.describe(text), columnOids, parameterOids };
    } finally {
      protocol.off('rowDescription', onRow).off('parameterDescription', onParameters);
    }
  }
}

function columnType(
  { name, base, isArray, labels }: PostgresType,
  literals: readonly string[] | undefined,
): ColumnType {
  const all = (!isArray && (labels || /^(text|varchar)$/.test(base)) ? literals : undefined) ?? labels;
  const samples = all ?? [BASE_TYPES.find(([pattern]) => pattern.test(base))?.[1] ?? '1'];
  return {
    name,
    samples: isArray ? [`{${samples.map((sample) => JSON.stringify(sample)).join()}}`] : samples,
    isExhaustive: all !== null,
    isJson: /^jsonb?$/.test(base),
  };
}

function parameterType({ name, base, isArray, labels }: PostgresType): ParameterType {
  const takes = labels ? 'string' : (BASE_TYPES.find(([pattern]) => pattern.test(base))?.[2] ?? 'other');
  return { name, takes, array: isArray, labels: labels ?? undefined };
}
