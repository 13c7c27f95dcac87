import type { EntitySchemaColumnOptions } from 'typeorm';
import type { Target } from '../support/index.js';

export interface ColumnType {
  /** As the table has it. */
  ddl: string;
  /** As the entity has it. */
  column: EntitySchemaColumnOptions;
  /** SQL for values that are all different. */
  values: string[];
  /** The database cannot index it. */
  noKey?: boolean;
  /** A read loses too much for the value to find its row, or to be stored again. */
  lossy?: boolean;
  /** Some of the values do not survive `JSON.stringify`. */
  noJson?: boolean;
  /** The table refuses some of the values in the app's SQL mode. */
  noInsert?: boolean;
  /** TypeORM's repository misreads some of the values. */
  notAsTypeOrm?: boolean;
}

type Extra = Omit<Partial<ColumnType>, 'column'> & { column?: Partial<EntitySchemaColumnOptions> };

const quoted = (text: string) => `'${text.replaceAll("'", "''")}'`;

/** The entity's type is the table's, without its length. Values are text, unless they start with `=`. */
function type(ddl: string, values: string[], extra: Extra = {}): ColumnType {
  const name = ddl.replace(/\(.*\)|\[\]| unsigned/g, '');
  return {
    ddl,
    values: values.map((value) => (value.startsWith('=') ? value.slice(1) : quoted(value))),
    ...extra,
    column: { type: name, array: ddl.endsWith('[]'), ...extra.column } as EntitySchemaColumnOptions,
  };
}

const noKey = { noKey: true };
const lossy = { noKey: true, lossy: true };
const TEXTS = ['', "it's", 'é😀', '007', '7', 'null'];
const INT64 = ['-9223372036854775808', '0', '9007199254740993', '9223372036854775806', '9223372036854775807'];
const MICROS = ['2024-03-10 12:00:00.123456', '2024-03-10 12:00:01', '1971-01-01 00:00:00.999999'];
/** The first does not exist in New York. */
const SKIPPED_HOUR = ['2024-03-10 02:30:00', '2024-03-10 04:30:00'];
const UUIDS = ['00000000-0000-0000-0000-000000000000', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'];
const DOCUMENTS = ['{"a": [1, "b"]}', '"123"', '[]', 'false'];
const LOSSY_DOCUMENTS = ['{"n": 9007199254740993}', '{"n": 1.10}', 'null'];
const LABELS = ['a,b', 'c"d', 'NULL', ' e', '1'];

const SHARED = [
  type('smallint', ['-32768', '0', '32767']),
  type('int', ['-2147483648', '0', '2147483647']),
  type('bigint', INT64),
  type('varchar(20)', TEXTS),
  type('char(5)', ['', 'a', 'abcde'], { column: { type: 'varchar' } }),
  type('date', ['1000-01-01', '2024-02-29', '9999-12-31']),
  type('double precision', ['0.1', '-1.7976931348623157e308', '1e-300', '0.30000000000000004']),
  type('varchar(50)', ['', 'a,,b', ','], { column: { type: 'simple-array' } }),
  type('varchar(50)', ['{ "n": 9007199254740993 }', 'null', '1.0'], { ...lossy, column: { type: 'simple-json' } }),
  type('decimal(6,2)', ['4.99', '-0.50', '1000.01'], { ...lossy, column: { type: Number } }),
];

const POSTGRES = [
  type('numeric', ['0.10', '-12345678901234567890.123456789', 'NaN']),
  type('real', ['1.1', '3.4028235e38', '1e-45', 'NaN', '-Infinity'], { noJson: true }),
  type('money', ['-92233720368547758.08', '0', '1234.56']),
  type('text', [...TEXTS, 'a\\b\n']),
  type('citext', ['', 'Ab']),
  type('bytea', ['', '\\x00', '\\x00ff5c']),
  type('bit(3)', ['000', '101']),
  type('varbit(9)', ['', '0', '100000001']),
  type('boolean', ['true', 'false']),
  type('timestamp', [...MICROS, '0001-01-01 00:00:00.000001']),
  type('timestamp', SKIPPED_HOUR, { noJson: true }),
  type('timestamptz', [...MICROS, '2024-11-03 05:30:00.000001+00', '2024-11-03 06:30:00.000001+00']),
  type('timestamp', ['2024-01-01 00:00:00', '2024-01-01 00:00:00.000001', '2024-01-01 00:00:00.000002'], {
    noJson: true,
    notAsTypeOrm: true,
  }),
  type('timestamptz', ['infinity', '-infinity', '0044-03-15 12:00:00.123456 BC', '294276-01-01'], { noJson: true }),
  type('timestamp(0)', ['2024-03-10 12:00:00', '1900-01-01 00:00:00']),
  type('timestamp', MICROS, { ...lossy, column: { type: 'date' } }),
  type('date', ['infinity', '0044-03-15 BC'], { notAsTypeOrm: true }),
  type('time', ['00:00:00', '12:00:00.123456', '24:00:00']),
  type('timetz', ['00:00:00+15:59', '12:00:00.123456-03']),
  type('interval', ['0', '1 year -2 mons 3 days -04:05:06.000007', '10 seconds', '100000 hours', '0.000001 seconds']),
  type('label', LABELS, { column: { type: 'enum', enum: LABELS } }),
  type('label[]', ['{}', '{"a,b"}', '{"c\\"d","NULL",NULL," e",1}'], {
    notAsTypeOrm: true,
    column: { type: 'enum', enum: LABELS },
  }),
  type('rating', ['1', '5'], { column: { type: 'int' } }),
  type('uuid', UUIDS),
  type('inet', ['10.0.0.1', '10.0.0.1/8', '::1']),
  type('cidr', ['10.0.0.0/8', '::/0']),
  type('macaddr', ['08:00:2b:01:02:03', 'ff:ff:ff:ff:ff:ff']),
  type('macaddr8', ['08:00:2b:01:02:03:04:05', 'ff:ff:ff:ff:ff:ff:ff:ff']),
  type('tsvector', ['', "'a':1 'b c':2A"]),
  type('tsquery', ['a & !b', 'a <-> b']),
  type('json', DOCUMENTS, noKey),
  type('jsonb', DOCUMENTS),
  type('json', LOSSY_DOCUMENTS, lossy),
  type('jsonb', LOSSY_DOCUMENTS, lossy),
  type('jsonpath', ['$.a', '$[*] ? (@ > 1)'], noKey),
  type('xml', ['<a/>', '<a b="c">é</a>'], noKey),
  type('point', ['(0,0)', '(0.1,-1e300)'], noKey),
  type('line', ['{1,-1,0}', '{2,-2,1}'], noKey),
  type('lseg', ['[(0,0),(1,1)]', '[(1,1),(2,2)]'], noKey),
  type('box', ['(1,1),(0,0)', '(2,2),(1,1)'], noKey),
  type('path', ['[(0,0),(1,1)]', '[(1,1),(2,2)]'], noKey),
  type('polygon', ['((0,0),(1,1),(1,0))', '((0,0),(2,2),(2,0))'], noKey),
  type('circle', ['<(0,0),1>', '<(1,1),1>'], noKey),
  type('int4range', ['empty', '[1,5)', '(,)']),
  type('int8range', ['empty', '[9007199254740993,)']),
  type('numrange', ['(0.10,1]', '(,)']),
  type('tsrange', ['["2024-01-01 00:00:00.000001",)', 'empty']),
  type('tstzrange', ['["2024-01-01 00:00:00.000001+03",)', 'empty']),
  type('daterange', ['[2024-01-01,infinity)', 'empty']),
  type('int4multirange', ['{}', '{[1,2),[5,7)}']),
  type('int8multirange', ['{}', '{[1,2),[5,7)}']),
  type('nummultirange', ['{}', '{[0.1,2)}']),
  type('tsmultirange', ['{}', '{[2024-01-01,)}']),
  type('tstzmultirange', ['{}', '{[2024-01-01,)}']),
  type('datemultirange', ['{}', '{[2024-01-01,)}']),
  type('hstore', ['', 'a=>NULL, "b\\"c"=>"d,e"'], { column: { hstoreType: 'object' } }),
  type('cube', ['(1, -2.5)', '(0)']),
  type('cube', ['(1,2),(3,4)', '(0),(1)'], lossy),
  type('ltree', ['', 'a.b_c']),
  type('int[]', ['{}', '{5}', '{1,NULL}', '{{1,2},{3,4}}']),
  type('int[]', ['{}', '{5}', '{1,NULL}'], { notAsTypeOrm: true, column: { type: Number } }),
  type('boolean[]', ['{}', '{f}', '{t,NULL}'], { notAsTypeOrm: true, column: { type: Boolean } }),
  type('text[]', ['{}', '{""}', '{"a,b",NULL,"NULL"}']),
  type('bigint[]', ['{}', '{9007199254740993}']),
  type('numeric[]', ['{0.10}', '{12345678901234567890.12}'], { notAsTypeOrm: true, lossy: true }),
  type('bytea[]', ['{}', '{"\\\\x00ff",NULL}']),
  type('date[]', ['{}', '{2024-02-29}'], { noJson: true }),
  type('timestamptz[]', ['{}', '{"2024-03-10 12:00:00.123456+00",NULL}'], { noJson: true }),
  type('interval[]', ['{}', '{"1 day",NULL}']),
  type('json[]', ['{}', '{"{\\"a\\":1}"}'], noKey),
  type('jsonb[]', ['{}', '{"{\\"a\\":1}","[1]"}']),
];

const shape = (ddl: string, ...texts: string[]) =>
  type(
    ddl,
    texts.map((text) => `=ST_GeomFromText('${text}')`),
    noKey,
  );

const MYSQL = [
  type('tinyint', ['-128', '0', '127']),
  type('mediumint unsigned', ['0', '16777215']),
  type('bigint unsigned', ['0', '9223372036854775808', '18446744073709551614', '18446744073709551615']),
  type('decimal(65,30)', ['0', '0.000000000000000000000000000001', `${'9'.repeat(35)}.1`, `${'9'.repeat(35)}.2`]),
  type('float', ['0', '1.1', '123456.789', '-3.4e38']),
  type('float(7,3)', ['0.001', '1234.567']),
  type('boolean', ['=0', '=1']),
  type('tinyint', ['=2', '=-1'], { ...lossy, column: { type: Boolean } }),
  type('bit(1)', ['=0', '=1']),
  type('bit(1)', ['=0', '=1'], { notAsTypeOrm: true, column: { type: Boolean } }),
  type('bit(8)', ['=0', '=49', '=1'], { column: { type: 'binary' } }),
  type('bit(64)', ['=0', '=18446744073709551614', '=18446744073709551615']),
  type('datetime', ['1000-01-01 00:00:00', '2024-03-10 12:00:00', '9999-12-30 23:59:59']),
  type('datetime(6)', MICROS),
  type('datetime', SKIPPED_HOUR, { noJson: true }),
  type('timestamp(6)', MICROS),
  type('datetime(6)', ['2024-01-01 00:00:00', '2024-01-01 00:00:00.000001', '2024-01-01 00:00:00.000002'], {
    noJson: true,
    notAsTypeOrm: true,
  }),
  type('datetime', ['0000-00-00 00:00:00', '2020-00-00 00:00:00'], {
    noJson: true,
    noInsert: true,
    notAsTypeOrm: true,
  }),
  type('date', ['0000-00-00', '2020-01-00'], { noInsert: true, notAsTypeOrm: true }),
  type('time(6)', ['-838:59:59', '00:00:00', '12:00:00.123456']),
  type('year', ['=0', '1901', '2155']),
  type('text', TEXTS, noKey),
  type('longtext', TEXTS, noKey),
  type('binary(4)', ["=x''", "=x'ff'", "=x'00ff5c27'"]),
  type('varbinary(20)', ["=x''", "=x'00'", "=x'ff'"]),
  type('blob', ["=x''", "=x'00'", "=x'ff'"], noKey),
  type("enum('2','1','a,b','')", ['2', '1', 'a,b', ''], { column: { enum: ['2', '1', 'a,b', ''] } }),
  type("set('2','1','b c')", ['', '1', '2,b c'], { column: { enum: ['2', '1', 'b c'] } }),
  type('json', DOCUMENTS, { noKey: true, notAsTypeOrm: true }),
  type('json', LOSSY_DOCUMENTS, { ...lossy, notAsTypeOrm: true }),
  shape('geometry', 'POINT(0.1 2)', 'LINESTRING(0 0,1 1)'),
  shape('point', 'POINT(0 0)', 'POINT(0.30000000000000004 2)'),
  shape('linestring', 'LINESTRING(0 0,1 1)', 'LINESTRING(0 0,2 2)'),
  shape('polygon', 'POLYGON((0 0,1 1,1 0,0 0))', 'POLYGON((0 0,2 2,2 0,0 0))'),
  shape('multipoint', 'MULTIPOINT(0 0,1 1)', 'MULTIPOINT(2 2)'),
  shape('multilinestring', 'MULTILINESTRING((0 0,1 1))', 'MULTILINESTRING((0 0,2 2))'),
  shape('multipolygon', 'MULTIPOLYGON(((0 0,1 1,1 0,0 0)))', 'MULTIPOLYGON(((0 0,2 2,2 0,0 0)))'),
  shape('geometrycollection', 'GEOMETRYCOLLECTION(POINT(0 0))', 'GEOMETRYCOLLECTION(POINT(1 1))'),
  type('point', ["=ST_GeomFromText('POINT(1 2)', 3857)", "=ST_GeomFromText('POINT(3 4)', 3857)"], lossy),
];

const MARIADB = [type('uuid', UUIDS), type('inet4', ['0.0.0.0', '10.0.0.1']), type('inet6', ['::', '::ffff:10.0.0.1'])];

const SQLITE = [
  type('text', TEXTS),
  type('blob', ["=x''", "=x'00'", "=x'ff'"]),
  type('real', ['=0.1', '=1', '=1e308']),
  type('numeric', ['=0.1', '=9007199254740993'], { notAsTypeOrm: true }),
  type('boolean', ['=0', '=1']),
  type('boolean', ['=2', 'Y'], lossy),
  type('char(1)', ['Y', '1'], { ...lossy, column: { type: Boolean } }),
  type('datetime', ['2024-03-10 12:00:00', '2024-03-10 12:00:01.120', '2024-03-10T12:00:02.000Z', '2024-03-11']),
  type('datetime', ['2024-03-10 12:00:00.123456', '2024-03-10 12:00:01+02:00', '=1700000000'], { noJson: true }),
  type('time', ['00:00:00', '12:00:00.123456']),
  type('json', DOCUMENTS, noKey),
  type('json', LOSSY_DOCUMENTS, lossy),
];

/** What the types above need before their tables. */
export function typeSetup({ family }: Target): string[] {
  if (family === 'mysql') return ["set sql_mode = ''"];
  if (family === 'sqlite') return [];
  return [
    ...['citext', 'hstore', 'cube', 'ltree'].map((name) => `create extension ${name}`),
    `create type label as enum (${LABELS.map(quoted).join(', ')})`,
    'create domain rating as int check (value between 1 and 5)',
  ];
}

export function columnTypes({ kind }: Target): ColumnType[] {
  const own = { postgres: POSTGRES, mysql: MYSQL, mariadb: [...MYSQL, ...MARIADB], sqlite: SQLITE }[kind];
  return [...SHARED, ...own];
}
