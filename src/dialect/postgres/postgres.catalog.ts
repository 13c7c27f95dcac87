import type {
  Catalog,
  CatalogColumn,
  CatalogQuery,
  CatalogTable,
  ForeignKey,
  UniqueIndex,
  WriteKind,
} from '../catalog.js';

const WRITES = ['insert', 'update'] as const;
/** The bits of `pg_trigger.tgtype`. */
const TRIGGER = { row: 1, before: 2, insert: 4, update: 16, instead: 64 };
/** The values of `pg_rewrite.ev_type`. */
const RULE = { update: '2', insert: '3' };
const NEXTVAL = /^nextval(\('(?:[^']|'')+'::regclass\))$/;

// One statement, so that it takes one round trip. It names no column that PostgreSQL 12 lacks: `to_jsonb` reads the
// newer `indnullsnotdistinct`. `family` is the table with its partitions and children, whose triggers fire too.
const DESCRIBE = `
  with recursive target as (select to_regclass($1)::oid as oid),
  family(oid) as (
    select oid from target union select inhrelid from pg_catalog.pg_inherits join family on inhparent = family.oid
  ),
  typed(attnum, type, typmod, is_array) as (
    select attnum, atttypid, atttypmod, false from pg_catalog.pg_attribute, target
    where attrelid = target.oid and attnum > 0 and not attisdropped
    union all
    select attnum, case typtype when 'd' then typbasetype else typelem end, greatest(typmod, typtypmod),
      is_array or typtype <> 'd'
    from typed join pg_catalog.pg_type t on t.oid = type where typtype = 'd' or typcategory = 'A'
  )
  select (
    select json_agg(json_build_object(
      'name', attname, 'type', typname, 'precision', typmod, 'isArray', is_array, 'isNullable', not attnotnull,
      'hasDefault', atthasdef or attidentity <> '', 'identity', attidentity, 'generated', attgenerated,
      'fallback', (
        select pg_get_expr(adbin, adrelid) from pg_catalog.pg_attrdef where adrelid = attrelid and adnum = attnum
      )
    ) order by attnum)
    from typed join pg_catalog.pg_attribute using (attnum) join pg_catalog.pg_type t on t.oid = type
    where attrelid = target.oid and typtype <> 'd' and typcategory <> 'A'
  )::text as columns, (
    select json_agg(json_build_object(
      'columns', array(
        select attname from pg_catalog.pg_attribute
        where attrelid = indrelid and attnum = any((indkey::int2[])[0:indnkeyatts - 1]) order by attnum
      ),
      'expressions', array(
        select pg_get_indexdef(indexrelid, n, false) from generate_series(1, indnkeyatts) n where indkey[n - 1] = 0
      ),
      'condition', pg_get_expr(indpred, indrelid), 'nullsNotDistinct', to_jsonb(i) -> 'indnullsnotdistinct'
    ) order by indexrelid)
    from pg_catalog.pg_index i where indrelid = target.oid and indisunique and indisvalid
  )::text as indexes, (
    select json_agg(distinct tgtype) from pg_catalog.pg_trigger
    where tgrelid in (select oid from family) and not tgisinternal and tgenabled <> 'D'
  )::text as triggers, (
    select json_agg(json_build_object(
      'type', ev_type, 'isInstead', is_instead, 'returns', strpos(ev_action::text, ':returningList (') > 0
    ) order by rulename)
    from pg_catalog.pg_rewrite where ev_class = target.oid and ev_type in ('2', '3') and ev_enabled in ('O', 'A')
  )::text as rules, (select count(*) - 1 from family)::text as children,
  (select relkind from pg_catalog.pg_class c where c.oid = target.oid)::text as kind
  from target`;

const namesOf = (numbers: string, table: string): string => `array(
  select attname from unnest(${numbers}) with ordinality as key (number, place)
  join pg_catalog.pg_attribute on attrelid = ${table} and attnum = number order by place)`;

const FOREIGN_KEYS = `
  select json_build_object(
    'columns', ${namesOf('conkey', 'conrelid')}, 'table', relname, 'schema', nspname,
    'referenced', ${namesOf('confkey', 'confrelid')}
  )::text as key
  from pg_catalog.pg_constraint k join pg_catalog.pg_class c on c.oid = confrelid
  join pg_catalog.pg_namespace n on n.oid = relnamespace
  where conrelid = to_regclass($1) and contype = 'f' order by k.oid`;

interface ColumnRow extends Pick<CatalogColumn, 'name' | 'type' | 'isNullable' | 'hasDefault'> {
  readonly precision: number;
  readonly isArray: boolean;
  readonly identity: string;
  readonly generated: string;
  readonly fallback: string | null;
}

interface RuleRow {
  readonly type: string;
  readonly isInstead: boolean;
  /** Its action has a RETURNING clause, which only an unconditional `DO INSTEAD` rule may. */
  readonly returns: boolean;
}

export class PostgresCatalog implements Catalog {
  constructor(private readonly quoteName: (name: string) => string) {}

  async foreignKeys(path: readonly string[], query: CatalogQuery): Promise<ForeignKey[]> {
    const rows = await query(FOREIGN_KEYS, [path.map(this.quoteName).join('.')]);
    return rows.map(({ key }) => JSON.parse(key as string) as ForeignKey);
  }

  async describe(path: readonly string[], query: CatalogQuery): Promise<CatalogTable> {
    const [row] = await query(DESCRIBE, [path.map(this.quoteName).join('.')]);
    const listOf = <Item>(json: unknown): Item[] => JSON.parse((json as string | null) ?? '[]') as Item[];
    const triggers = listOf<number>(row.triggers);
    const writesWith = (test: (type: number) => boolean): WriteKind[] =>
      WRITES.filter((kind) => triggers.some((type) => type & TRIGGER[kind] && test(type)));
    const isEarly = (type: number): boolean => (type & (TRIGGER.before | TRIGGER.instead)) !== 0;
    const rules = listOf<RuleRow>(row.rules);
    const rulesOn = (kind: WriteKind): RuleRow[] => rules.filter(({ type }) => type === RULE[kind]);
    const hasChildren = row.children !== '0';
    const afterTriggers = writesWith((type) => !isEarly(type));
    return {
      columns: listOf<ColumnRow>(row.columns).map(columnOf),
      uniqueIndexes: listOf<UniqueIndex>(row.indexes).map((index) => ({
        ...index,
        condition: index.condition ?? undefined,
      })),
      hasChildren,
      hasInheritors: hasChildren && row.kind !== 'p',
      refusesOnConflict: rules.length > 0 || writesWith((type) => (type & TRIGGER.instead) !== 0).length > 0,
      replacedWrites: WRITES.filter(
        (kind) => rulesOn(kind).some(({ isInstead }) => isInstead) && !rulesOn(kind).some(({ returns }) => returns),
      ),
      altersNewRows: triggers.some((type) => type === (TRIGGER.row | TRIGGER.before | TRIGGER.insert)),
      beforeTriggers: writesWith((type) => isEarly(type) && (type & TRIGGER.row) !== 0),
      // A `DO ALSO` rule may change the row, as an AFTER trigger may.
      afterTriggers: WRITES.filter(
        (kind) => afterTriggers.includes(kind) || rulesOn(kind).some(({ isInstead }) => !isInstead),
      ),
    };
  }
}

function columnOf({ precision, isArray, identity, generated, fallback, ...column }: ColumnRow): CatalogColumn {
  const isTimestamp = column.type === 'timestamp' || column.type === 'timestamptz';
  const isFloat = column.type === 'float4' || column.type === 'float8';
  const sequence = NEXTVAL.exec(fallback ?? '')?.[1];
  return {
    ...column,
    nextValue: generated ? undefined : (fallback ?? undefined),
    lastValue: sequence && `currval${sequence}`,
    generated: generated ? 'expression' : identity === 'a' ? 'identity' : undefined,
    hasMicroseconds: isTimestamp && (precision < 0 || precision > 3),
    readsAs: isArray ? undefined : isTimestamp ? sameMillisecond : isFloat ? sameDigits : undefined,
  };
}

function sameMillisecond(stored: string, given: string): string {
  return `date_trunc('milliseconds', ${stored}) = ${given}`;
}

/** A session with a low `extra_float_digits` prints a float rounded. The CASE gives the parameter the column's type. */
function sameDigits(stored: string, given: string): string {
  return `${stored}::text = (case when false then ${stored} else ${given} end)::text`;
}
