import { type ColumnKeyset, Instant, type KeysetSyntax } from '../../keyset-syntax.js';

type Compare = NonNullable<ColumnKeyset['compare']>;

/** Long values are sorted by this many characters, and then by the key. Cursors depend on the number. */
export const SORTED_CHARACTERS = 255;
/** The most that InnoDB indexes of a utf8mb4 column. */
export const INDEXED_CHARACTERS = 768;
const SORTED_BYTES = 8192;
// In seconds, the most that clocks go back at once.
const LONGEST_CLOCK_CHANGE = 3 * 3600;
const INVALID_DATE = /^0000|^\d{4}-00|^\d{4}-\d\d-00/;

export const MYSQL_KEYSET: KeysetSyntax = {
  seek: 'or',
  // `is null` also matches a zero date, and under sql_auto_is_null the row that was inserted last. `< null`
  // matches nothing, but without it the server reads and sorts all the NULLs of an index.
  isNull: (column) => `(${column} <=> null or ${column} < null)`,
  // ORDER BY reads only the first max_sort_length bytes of a value, while `>` reads them all. MariaDB runs the first
  // comment, and MySQL the second.
  sortingText: (select) =>
    `/*M! set statement max_sort_length = greatest(@@max_sort_length, ${SORTED_BYTES}) for */ ` +
    `select /*+ set_var(max_sort_length = ${SORTED_BYTES}) */${select.slice('select'.length)}`,
};

/** A number that travels as text would be compared as a double. */
export function exactNumberKeyset(decimals: number): ColumnKeyset {
  // MySQL reads the parameter of `cast(? as unsigned)` as a signed integer, so integers are decimals too.
  return {
    compare: (column, operator, value, bind) =>
      `${column} ${operator} cast(${bind(value)} as decimal(65, ${decimals}))`,
  };
}

/** An enum or a set sorts by its number, and compares by its label. */
export const ENUM_KEYSET: ColumnKeyset = { ...exactNumberKeyset(0), sortAs: (label) => `cast(${label} as unsigned)` };

export const BIT_KEYSET: ColumnKeyset = { sortAs: (bits) => `cast(${bits} as binary)` };

// Under MariaDB's EMPTY_STRING_IS_NULL, an empty parameter is NULL.
const compareText: Compare = (column, operator, value, bind) =>
  `${column} ${operator} ${value === '' ? 'space(0)' : bind(value)}`;

export const TEXT_KEYSET: ColumnKeyset = { text: true, compare: compareText };

/** For a column that can hold more than `SORTED_CHARACTERS`. `textOf` gives its value as text. */
export function longTextKeyset(fitsIndex: boolean, textOf = (column: string): string => column): ColumnKeyset {
  const start = (length: number): ColumnKeyset => ({
    ...TEXT_KEYSET,
    sortAs: (column) => `left(${textOf(column)}, ${length})`,
  });
  const digest: ColumnKeyset = { sortAs: (column) => `unhex(sha2(${textOf(column)}, 256))` };
  return { ...start(SORTED_CHARACTERS), whole: fitsIndex ? [TEXT_KEYSET] : [start(INDEXED_CHARACTERS), digest] };
}

/** A table may hold dates such as 0000-00-00 and 2023-02-31, which a strict session refuses as a parameter. */
const compareDate: Compare = (column, operator, value, bind) =>
  `${isInvalidDate(String(value)) ? `cast(${column} as char)` : column} ${operator} ${bind(value)}`;

export const DATE_KEYSET: ColumnKeyset = { compare: compareDate };

/**
 * A TIMESTAMP sorts as a moment. It prints and compares as the session's local time, which repeats when clocks go back.
 * MySQL takes a subquery's column through that local time in some plans, so the cast makes it do so in all of them.
 */
export const TIMESTAMP_KEYSET = timestampKeyset((column) =>
  unixTime(column, `/*!80000 cast( */ ${column} /*!80000 as datetime(6)) */`),
);

function timestampKeyset(secondsOf: (column: string) => string): ColumnKeyset {
  return {
    instants: { secondsOf, select: unixTime, selectedAs: (name) => timestampKeyset(() => name) },
    selectAs: (column) => `concat(${secondsOf(column)}, ' ', ${clockChange(() => secondsOf(column))})`,
    read(cell: string) {
      const [seconds, change] = cell.split(' ');
      return new Instant(seconds, Number(change) > 0);
    },
    compare(column, operator, value, bind) {
      // A cursor of format 1 holds the local time.
      if (!(value instanceof Instant)) return compareDate(column, operator, value, bind);
      const seconds = (): string => `cast(${bind(value.seconds)} as decimal(20, 6))`;
      const exact = `${secondsOf(column)} ${operator} ${seconds()}`;
      // The zero date has no local time.
      if (Number(value.seconds) === 0) return exact;

      // An index serves only a comparison with a local time, so one is added that is wide enough for a repeated hour.
      const local = (sign: string): string =>
        `from_unixtime(${seconds()}) ${sign} interval ${clockChange(seconds)} second`;
      if (operator === '=') return `${exact} and ${column} >= ${local('-')} and ${column} <= ${local('+')}`;
      return `${exact} and ${column} ${operator} ${local(operator === '>' ? '-' : '+')}`;
    },
  };
}

function unixTime(column: string, value = column): string {
  // The zero date may give NULL.
  return `coalesce(unix_timestamp(${value}), if(${column} <=> null, null, 0))`;
}

/** By how many seconds the session's clocks go back near a moment. Past the type's range, from_unixtime gives NULL. */
function clockChange(seconds: () => string): string {
  const [before, after] = ['-', '+'].map((sign) => `from_unixtime(${seconds()} ${sign} ${LONGEST_CLOCK_CHANGE})`);
  return `coalesce(greatest(0, ${2 * LONGEST_CLOCK_CHANGE} - timestampdiff(second, ${before}, ${after})), 0)`;
}

function isInvalidDate(text: string): boolean {
  return INVALID_DATE.test(text) || new Date(text.slice(0, 10)).getUTCDate() !== Number(text.slice(8, 10));
}
