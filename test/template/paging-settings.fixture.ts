import type { Target } from '../support/index.js';

/** A column's type, and SQL for values at its extremes and close to each other. */
export type SortableType = [type: string, values: string[]];

const quoted = (...texts: string[]) => texts.map((text) => `'${text}'`);
const numbers = (list: string) => list.split(' ');
const WORDS = quoted('', ' ', 'a', 'A', 'a ', 'á', 'ss', 'ß', 'z', '😀', '😁', '10', '9');
const SIGNED = numbers(
  '-9223372036854775808 -9223372036854775807 0 9007199254740993 9223372036854775806 9223372036854775807',
);
const DOUBLES = numbers('-1.7976931348623157e308 0 2.3e-308 0.3 0.30000000000000004 1e15 1e22 1.7976931348623157e308');
const REALS = numbers('-3.4e38 0 1.2e-38 0.1 1.0000001 1.0000002 16777216 3.4e38');
const DIGITS = '9'.repeat(34);
const DECIMALS = [
  `-${DIGITS}.5`,
  '0',
  `0.${'0'.repeat(29)}1`,
  `${DIGITS}.${'0'.repeat(29)}1`,
  `${DIGITS}.${'0'.repeat(29)}2`,
];
const alike = (length: number) => ['c', 'a', 'b'].map((end) => `concat(repeat('x', ${length}), '${end}')`);

const POSTGRES: SortableType[] = [
  ['boolean', ['true', 'false']],
  ['bigint', quoted(...SIGNED)],
  ['numeric', quoted(...DECIMALS, 'NaN')],
  ['real', quoted(...REALS, '1e-45', '-0', 'NaN', 'Infinity', '-Infinity')],
  ['double precision', quoted(...DOUBLES, '5e-324', '-0', 'NaN', 'Infinity', '-Infinity')],
  ['money', quoted('-92233720368547758.08', '0', '0.01', '1000.5', '92233720368547758.07')],
  ['text', WORDS],
  ['text collate "C"', WORDS],
  ['char(3)', WORDS],
  ['bytea', quoted('', '\\x00', '\\x0000', '\\x5c', '\\x27', '\\xff')],
  ['uuid', quoted('00000000-0000-0000-0000-000000000000', 'ffffffff-ffff-ffff-ffff-ffffffffffff')],
  [
    'date',
    quoted(
      '-infinity',
      '4713-01-01 BC',
      '0001-12-31 BC',
      '0001-01-01',
      '2024-02-03',
      '2024-03-02',
      '5874897-12-31',
      'infinity',
    ),
  ],
  [
    'timestamp',
    quoted(
      '-infinity',
      '4713-01-01 BC',
      '1999-12-31 23:59:59.999999',
      '2024-02-03 00:00:00.000001',
      '2024-03-02',
      '294276-12-31 23:59:59.999999',
      'infinity',
    ),
  ],
  [
    'timestamptz',
    quoted(
      '-infinity',
      '4713-01-02 00:00Z BC',
      '1800-01-01 00:00Z',
      '2024-11-03 05:30Z',
      '2024-11-03 06:10Z',
      '2024-11-03 06:30Z',
      '2024-11-03 06:30:00.000001Z',
      '294276-12-30 23:59:59.999999Z',
      'infinity',
    ),
  ],
  ['time', quoted('00:00', '00:00:00.000001', '24:00')],
  ['timetz', quoted('00:00+15:59', '12:00+01', '11:00+00', '24:00-15:59')],
  [
    'interval',
    quoted(
      '-178000000 years',
      '-1 day -02:03:04',
      '-1 day +02:03:04',
      '-1 year +2 days',
      '-00:00:00.000001',
      '0',
      '30 days',
      '1 mon',
      '2000000000 hours 0.000001 secs',
      '178000000 years',
    ),
  ],
  ['double precision[]', quoted('{}', '{0.3}', '{0.30000000000000004}', '{0.3,NULL}')],
  ['date[]', quoted('{}', '{2024-02-03}', '{2024-03-02}')],
  ['tstzrange', quoted('empty', '(,)', '[2024-02-03 00:00Z,2024-03-02 00:00Z)', '[2024-03-02 00:00Z,)')],
  ['datemultirange', quoted('{}', '{[2024-02-03,2024-03-02)}', '{[2024-03-02,)}')],
  ['inet', quoted('0.0.0.0/0', '10.0.0.1', '::1')],
  ['jsonb', quoted('null', '1', '"1"', '[1]', '{"a": 0.30000000000000004}')],
];

const MYSQL: SortableType[] = [
  ['bigint', SIGNED],
  [
    'bigint unsigned',
    numbers('0 9223372036854775807 9223372036854775808 9223372036854775809 18446744073709551614 18446744073709551615'),
  ],
  ['int unsigned', numbers('0 2147483648 4294967295')],
  ['decimal(65, 30)', DECIMALS],
  ['float', REALS],
  ['float(7, 2)', numbers('-99999.99 0.1 0.11 1.1 99999.99')],
  ['double', DOUBLES],
  ['bit(64)', numbers('0 1 256 9223372036854775808 18446744073709551615')],
  ["enum('z', 'a', '1')", quoted('z', 'a', '1')],
  ["set('z', 'a')", quoted('', 'z', 'a', 'z,a')],
  ['varchar(20)', WORDS],
  ['varchar(20) collate utf8mb4_bin', WORDS],
  ['varchar(20) character set latin1', WORDS.slice(0, 9)],
  ['char(3) collate utf8mb4_general_ci', WORDS],
  ['varchar(255) collate utf8mb4_unicode_ci', alike(254)],
  ['varchar(255) collate utf8mb4_bin', alike(254)],
  ['varbinary(4)', ["x''", "x'00'", "x'0000'", "x'20'", "x'80'", "x'ff'"]],
  ['year', numbers('0 1901 2000 2155')],
  ['date', quoted('0000-00-00', '0001-01-01', '2023-00-00', '2023-02-31', '2023-03-01', '9999-12-31')],
  [
    'datetime(6)',
    quoted('0000-00-00', '1000-01-01', '2024-03-10 02:30', '2024-03-10 02:30:00.000001', '9999-12-31 23:59:59.999999'),
  ],
  [
    'timestamp(6) null',
    quoted(
      '0000-00-00',
      '1970-01-01 00:00:01',
      '2024-11-03 05:30',
      '2024-11-03 06:30',
      '2024-11-03 06:30:00.000001',
      '2038-01-19 03:14:07.999999',
    ),
  ],
  ['time(6)', quoted('-838:59:59', '-00:00:01', '-00:00:00.000001', '00:00', '09:00', '24:00', '100:00', '838:59:59')],
];

const SQLITE: SortableType[] = [
  ['integer', SIGNED],
  ['real', [...DOUBLES, '5e-324', '9e999', '-9e999']],
  ['text', WORDS],
  ['text collate nocase', WORDS],
  ['text collate rtrim', WORDS],
  ['datetime', quoted('0000-01-01', '2024-01-01 00:00:00.000001', '2024-01-01T00:00:00Z', '9999-12-31')],
  ['blob', ['1', '1.0', '1.5', '9007199254740993', '9007199254740992.0', "'1'", "''", "x''", "x'31'"]],
];

export const SORTABLE_TYPES: Record<Target['family'], SortableType[]> = {
  postgres: POSTGRES,
  mysql: MYSQL,
  sqlite: SQLITE,
};

/** For each setting, the statements that give it one of its values. */
export function settingsOf({ kind }: Target): string[][] {
  const set = (name: string, ...values: string[]) => values.map((value) => `set ${name} = ${value}`);
  const isolation = (start: string) =>
    ['read committed', 'repeatable read', 'serializable'].map(
      (level) => `${start} transaction isolation level ${level}`,
    );
  if (kind === 'sqlite') {
    return ['reverse_unordered_selects', 'automatic_index'].map((name) => [`pragma ${name} = 0`, `pragma ${name} = 1`]);
  }
  if (kind === 'postgres') {
    return [
      set('timezone', ...quoted('UTC', 'America/New_York', 'Asia/Kolkata', 'Asia/Shanghai', 'Europe/Amsterdam')),
      set('datestyle', ...quoted('ISO, MDY', 'SQL, DMY', 'SQL, MDY', 'German', 'Postgres, YMD')),
      set('intervalstyle', 'postgres', 'sql_standard', 'iso_8601', 'postgres_verbose'),
      set('extra_float_digits', '-15', '0', '3'),
      set('bytea_output', 'hex', 'escape'),
      isolation('set session characteristics as'),
    ];
  }
  const modes = ['', 'TRADITIONAL', 'ANSI', 'NO_BACKSLASH_ESCAPES,HIGH_NOT_PRECEDENCE', 'PAD_CHAR_TO_FULL_LENGTH'];
  return [
    set('time_zone', ...quoted('+00:00', '+05:45', '-12:00')),
    set('sql_mode', ...quoted(...modes, ...(kind === 'mariadb' ? ['EMPTY_STRING_IS_NULL'] : []))),
    set('collation_connection', 'utf8mb4_bin', 'utf8mb4_general_ci', 'utf8mb4_unicode_ci'),
    set('max_sort_length', '64', '1024'),
    set('sql_auto_is_null', '0', '1'),
    isolation('set session'),
  ];
}
