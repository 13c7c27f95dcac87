import type { Node } from 'libpg-query';
import type { InspectedConnection } from '../../inspector.js';
import { namesOf, nodesOf, parseExpression, parseStatement, type SchemaReader } from '../../nullability/parse-tree.js';
import type { ForeignKey, Routine, Table, TableColumn } from '../../nullability/schema.js';
import type { ValueType } from '../../nullability/value.js';

const namesAt = (table: string, numbers: string): string => `
  array(select a.attname from unnest(${numbers}) with ordinality k(number, place)
        join pg_attribute a on a.attrelid = ${table} and a.attnum = k.number order by k.place)`;

// A table's foreign keys do not bind the tables that inherit from it, and a foreign table's constraints bind nothing.
const TABLE = `
  select json_build_object(
    'id', c.oid::text, 'name', c.relname, 'isView', c.relkind in ('v', 'm'), 'hidesRows', c.relrowsecurity,
    'isMaterialized', c.relkind = 'm', 'query', case when c.relkind in ('v', 'm') then pg_get_viewdef(c.oid) end,
    'hasTriggers', c.relhasrules or c.relhassubclass or c.relkind = 'f'
      or exists (select from pg_trigger where tgrelid = c.oid and not tgisinternal and tgtype & 66 <> 0),
    'columns', array(
      select json_build_object(
        'name', a.attname, 'hidden', a.attnum < 0, 'category', t.typcategory, 'typeName', t.typname,
        'notNull', (a.attnotnull or t.typnotnull) and c.relkind in ('r', 'p') and not exists (
          select from pg_constraint where conrelid = c.oid and contype = 'n' and not convalidated and conkey = array[a.attnum]),
        'isGenerated', a.attgenerated <> '', 'expression', pg_get_expr(d.adbin, d.adrelid))
      from pg_attribute a join pg_type t on t.oid = a.atttypid
      left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum
      where a.attrelid = c.oid and not a.attisdropped and (a.attnum > 0 or c.relkind <> 'm') order by a.attnum),
    'checks', array(
      select pg_get_expr(conbin, conrelid) from pg_constraint
      where conrelid = c.oid and contype = 'c' and convalidated and not (connoinherit and c.relhassubclass) and c.relkind <> 'f'),
    'foreignKeys', array(
      select json_build_object(
        'table', confrelid::text, 'columns', ${namesAt('conrelid', 'conkey')}, 'references', ${namesAt('confrelid', 'confkey')})
      from pg_constraint
      where conrelid = c.oid and contype = 'f' and convalidated and not condeferrable and conparentid = 0
        and (c.relkind = 'p' or not c.relhassubclass))
  )::text as found
  from pg_class c where c.oid = to_regclass($1)`;

const ROUTINES = `
  select json_build_object(
    'isAggregate', p.prokind = 'a', 'returnsSet', p.proretset, 'isStrict', p.proisstrict,
    'isUserDefined', n.nspname <> 'pg_catalog'
      and not exists (select from pg_depend where classid = 'pg_proc'::regclass and objid = p.oid and deptype = 'e'),
    'source', case when l.lanname = 'sql' and p.provariadic = 0 and p.proconfig is null
      then coalesce(nullif(p.prosrc, ''), pg_get_function_sqlbody(p.oid)) end,
    'names', p.proargnames, 'modes', p.proargmodes, 'isRecord', p.prorettype = 'record'::regtype,
    'fields', array(select attname from pg_attribute where attrelid = t.typrelid and attnum > 0 and not attisdropped order by attnum)
  )::text as found
  from pg_proc p join pg_namespace n on n.oid = p.pronamespace
  join pg_language l on l.oid = p.prolang join pg_type t on t.oid = p.prorettype
  where p.proname = $1 and case when $2::text is null then pg_function_is_visible(p.oid) else n.nspname = $2 end`;

interface FoundColumn {
  name: string;
  hidden: boolean;
  category: string;
  typeName: string;
  notNull: boolean;
  isGenerated: boolean;
  expression: string | null;
}

interface FoundTable extends Pick<Table, 'id' | 'name' | 'isView' | 'isMaterialized' | 'hidesRows' | 'hasTriggers'> {
  query: string | null;
  columns: FoundColumn[];
  checks: string[];
  foreignKeys: ForeignKey[];
}

interface FoundRoutine extends Pick<Routine, 'isAggregate' | 'returnsSet' | 'isUserDefined'> {
  isStrict: boolean;
  source: string | null;
  names: string[] | null;
  modes: string[] | null;
  isRecord: boolean;
  fields: string[];
}

const CATEGORIES: Readonly<Record<string, ValueType>> = { A: 'array', R: 'range', S: 'text', D: 'temporal', N: 'real' };

export class PostgresSchemaReader implements SchemaReader {
  constructor(private readonly on: InspectedConnection) {}

  async readTable(name: readonly string[]): Promise<Table | undefined> {
    const quoted = name.map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
    const table = (await this.read<FoundTable>(TABLE, [quoted])).at(0);
    if (!table) return undefined;
    const checks = (await Promise.all(table.checks.map(parseExpression))).filter((check) => check !== undefined);
    return {
      ...table,
      query: await parseStatement(table.query ?? undefined),
      checks,
      columns: await Promise.all(table.columns.map((column) => columnOf(column, checks))),
    };
  }

  async readRoutine(name: readonly string[]): Promise<Routine | undefined> {
    const all = await this.read<FoundRoutine>(ROUTINES, [name.at(-1), name.at(-2) ?? null]);
    if (all.length === 0) return undefined;
    const [{ source, isStrict, names, modes, isUserDefined }] = all;
    const text = source?.replace(/^RETURN\b/, 'select').replace(/^BEGIN ATOMIC([^]*)END\s*$/, '$1');
    const query = all.length === 1 && isUserDefined ? await parseStatement(text) : undefined;
    const argumentNames = (names ?? []).filter((_, index) => !/[ot]/.test(modes?.[index] ?? 'i'));
    // The overload of unnest for tsvector has columns of its own, and is rare.
    const shapes = name.at(-1) === 'unnest' ? [[]] : all.map(columnsOf);
    return {
      isAggregate: all.some((each) => each.isAggregate),
      returnsSet: all.some((each) => each.returnsSet),
      isUserDefined: all.some((each) => each.isUserDefined),
      columns: new Set(shapes.map(String)).size === 1 ? shapes[0] : undefined,
      body: query && { query, argumentNames, isStrict },
    };
  }

  /** The answer is JSON as text, so that no type parser of the app's changes it. */
  private async read<Found>(text: string, values: unknown[]): Promise<Found[]> {
    return (await this.on.query<{ found: string }>(text, values)).map(({ found }) => JSON.parse(found) as Found);
  }
}

async function columnOf(
  { category, typeName, isGenerated, expression, ...column }: FoundColumn,
  checks: readonly Node[],
): Promise<TableColumn> {
  const type = /^int[248]$/.test(typeName) ? 'integer' : typeName === 'tsvector' ? 'text' : CATEGORIES[category];
  const labels = type === 'text' ? checks.map((check) => labelsIn(check, column.name)).find(Boolean) : undefined;
  return { ...column, type, labels, [isGenerated ? 'generated' : 'default']: await parseExpression(expression) };
}

/** The catalog keeps `check (state in ('a', 'b'))` as `state = ANY (ARRAY['a', 'b'])`, with casts. */
function labelsIn(check: Node, column: string): string[] | undefined {
  const bare = (node: Node): Node => ('TypeCast' in node ? bare(node.TypeCast.arg!) : node);
  if (!('A_Expr' in check) || check.A_Expr.kind !== 'AEXPR_OP_ANY' || namesOf(check.A_Expr.name).join() !== '=')
    return undefined;
  const [subject] = nodesOf('ColumnRef', [bare(check.A_Expr.lexpr!)]);
  const [{ elements = [] } = {}] = nodesOf('A_ArrayExpr', [bare(check.A_Expr.rexpr!)]);
  const labels = nodesOf('A_Const', elements.map(bare)).flatMap(({ sval }) => (sval ? (sval.sval ?? '') : []));
  return namesOf(subject?.fields).join() === column && labels.length > 0 && labels.length === elements.length
    ? labels
    : undefined;
}

function columnsOf({ names, modes, fields, isRecord }: FoundRoutine): string[] | undefined {
  if (fields.length > 0) return fields;
  const outputs = (names ?? []).filter((_, index) => /[otb]/.test(modes?.[index] ?? 'i'));
  return isRecord && outputs.length === 0 ? undefined : outputs;
}
