import type { FieldPacket } from 'mysql2';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { ResultColumn } from '../../driver-connection.js';
import {
  BIT_KEYSET,
  DATE_KEYSET,
  ENUM_KEYSET,
  exactNumberKeyset,
  INDEXED_CHARACTERS,
  longTextKeyset,
  SORTED_CHARACTERS,
  TEXT_KEYSET,
  TIMESTAMP_KEYSET,
} from '../syntax/mysql.keyset.js';
import type { MysqlSettings } from './mysql.settings.js';

type Parser = (cell: never) => unknown;

type FieldFacts = Pick<FieldPacket, 'name' | 'columnType' | 'flags' | 'decimals' | 'extendedFormat' | 'columnLength'>;

interface LatestResult {
  readonly fields: readonly FieldFacts[];
  readonly columns: readonly ResultColumn[];
}

const CACHED_SHAPES = 1000;
const LONGEST_CACHED_TEXT = 16_384;
const ENUM_OR_SET_FLAGS = 256 | 2048;
const BYTES_A_CHARACTER = 4;
const NO_FIXED_DECIMALS = 31;
// The protocol's type numbers, under the names that mysql2 shows to a typeCast function.
// prettier-ignore
const TYPE_NAMES: Readonly<Record<number, string>> = {
  0: 'DECIMAL', 1: 'TINY', 2: 'SHORT', 3: 'LONG', 4: 'FLOAT', 5: 'DOUBLE', 6: 'NULL', 7: 'TIMESTAMP', 8: 'LONGLONG',
  9: 'INT24', 10: 'DATE', 11: 'TIME', 12: 'DATETIME', 13: 'YEAR', 14: 'NEWDATE', 15: 'VARCHAR', 16: 'BIT',
  242: 'VECTOR', 245: 'JSON', 246: 'NEWDECIMAL', 247: 'ENUM', 248: 'SET', 249: 'TINY_BLOB', 250: 'MEDIUM_BLOB',
  251: 'LONG_BLOB', 252: 'BLOB', 253: 'VAR_STRING', 254: 'STRING', 255: 'GEOMETRY',
};

/** Cells come with dates, 64-bit integers and decimals as text. This applies the DataSource's options to them. */
export class MysqlColumns {
  private readonly shapes = new BoundedCache<string, readonly ResultColumn[]>(CACHED_SHAPES);
  private readonly latest = new BoundedCache<string, LatestResult>(CACHED_SHAPES);

  constructor(private readonly settings: MysqlSettings) {}

  /** The same as `of`, and faster when a statement gives the columns that it gave the last time. */
  ofStatement(text: string, fields: readonly FieldPacket[]): readonly ResultColumn[] {
    if (this.settings.typeCast || text.length > LONGEST_CACHED_TEXT) return this.of(fields);
    const latest = this.latest.get(text);
    if (latest?.fields.length === fields.length && fields.every((field, at) => isSameField(field, latest.fields[at]))) {
      return latest.columns;
    }
    return this.latest.set(text, { fields: fields.map(factsOf), columns: this.of(fields) }).columns;
  }

  of(fields: readonly FieldPacket[]): readonly ResultColumn[] {
    let shape = '';
    for (const field of fields) {
      shape += `${field.name}\0${field.columnType} ${field.flags as number} ${field.decimals} ${field.extendedFormat} ${lengthOf(field)}\0`;
      if (this.settings.typeCast) shape += `${field.columnLength} ${field.schema} ${field.table}\0`;
    }
    return (
      this.shapes.get(shape) ??
      this.shapes.set(
        shape,
        fields.map((field) => this.withTypeCast(field, this.column(field))),
      )
    );
  }

  private column(field: FieldPacket): ResultColumn {
    const { name, decimals } = field;
    const { bigNumberStrings, decimalNumbers, dateStrings, timezone } = this.settings;
    const type = TYPE_NAMES[field.columnType!];
    const flags = field.flags as number;
    const asText = Array.isArray(dateStrings) ? dateStrings.includes(type) : dateStrings;
    const toDate = asText ? undefined : (cell: string): Date => readDate(cell, timezone);
    switch (type) {
      case 'LONGLONG':
        return {
          name,
          int64: 'digits',
          keyset: exactNumberKeyset(0),
          ...(!bigNumberStrings && { parse: exactNumber, parsePlain: unchanged }),
        };
      case 'DECIMAL':
      case 'NEWDECIMAL':
        return { name, keyset: exactNumberKeyset(decimals), parse: decimalNumbers ? exactNumber : undefined };
      case 'FLOAT':
        return { name, parse: (cell: number) => printedFloat(cell, decimals), parsePlain: shortestFloat };
      case 'DATE':
      case 'NEWDATE':
        return { name, keyset: DATE_KEYSET, parse: toDate, parsePlain: unchanged };
      case 'DATETIME':
        return { name, keyset: DATE_KEYSET, parse: toDate };
      case 'TIMESTAMP':
        return { name, keyset: TIMESTAMP_KEYSET, parse: toDate };
      case 'BIT':
        return { name, keyset: BIT_KEYSET };
      default:
        if (flags & ENUM_OR_SET_FLAGS) return { name, keyset: ENUM_KEYSET };
        if (!isJson(field)) {
          const length = lengthOf(field);
          if (length !== 'short') return { name, keyset: longTextKeyset(length === 'indexable') };
          return /CHAR|STRING|BLOB/.test(type) ? { name, keyset: TEXT_KEYSET } : { name };
        }
        return {
          name,
          keyset: longTextKeyset(false, (json) => `cast(${json} as char)`),
          ...(!this.settings.jsonStrings && { parse: quoteJsonString, parsePlain: unchanged }),
        };
    }
  }

  /** The app's `typeCast` was written for the text protocol, and could lose what a scroll needs: it gets the cell afterwards. */
  private withTypeCast(field: FieldPacket, column: ResultColumn): ResultColumn {
    const { typeCast } = this.settings;
    if (!typeCast) return column;
    const { name, table, schema: db, columnLength: length, extendedFormat, extendedTypeName } = field;
    const facts = { name, table, db, length, extendedFormat, extendedTypeName, type: TYPE_NAMES[field.columnType!] };
    const json = isJson(field);
    const cast =
      (parse: Parser = unchanged): Parser =>
      (cell: unknown) => {
        const string = (encoding?: BufferEncoding): string =>
          Buffer.isBuffer(cell) ? cell.toString(encoding) : json ? JSON.stringify(cell) : String(cell);
        const buffer = (): Buffer => (Buffer.isBuffer(cell) ? cell : Buffer.from(string()));
        return typeCast({ ...facts, string, buffer, geometry: () => cell }, () => parse(cell as never));
      };
    return { ...column, parse: cast(column.parse), parsePlain: cast(column.parsePlain ?? column.parse) };
  }
}

/** A copy, since mysql2's own object holds on to the bytes that the socket gave. */
function factsOf({ name, columnType, flags, decimals, extendedFormat, columnLength }: FieldPacket): FieldFacts {
  return { name, columnType, flags, decimals, extendedFormat, columnLength };
}

function isSameField(field: FieldPacket, known: FieldFacts): boolean {
  return (
    field.name === known.name &&
    field.columnType === known.columnType &&
    field.flags === known.flags &&
    field.decimals === known.decimals &&
    field.extendedFormat === known.extendedFormat &&
    field.columnLength === known.columnLength
  );
}

function isJson(field: FieldPacket): boolean {
  return TYPE_NAMES[field.columnType!] === 'JSON' || field.extendedFormat === 'json';
}

function lengthOf({ columnLength = 0 }: FieldPacket): 'short' | 'indexable' | 'long' {
  if (columnLength <= SORTED_CHARACTERS * BYTES_A_CHARACTER) return 'short';
  return columnLength <= INDEXED_CHARACTERS * BYTES_A_CHARACTER ? 'indexable' : 'long';
}

/** TypeORM parses a string once more after mysql2 has, which would make a number of `"123"`. */
function quoteJsonString(cell: unknown): unknown {
  return typeof cell === 'string' ? JSON.stringify(cell) : cell;
}

function unchanged(cell: unknown): unknown {
  return cell;
}

/** A number if that keeps every digit, else the text. */
function exactNumber(cell: string): number | string {
  const number = Number(cell);
  if (Math.abs(number) > Number.MAX_SAFE_INTEGER) return cell;
  const digits = cell.replace(/\D/g, '').replace(/^0+|0+$/g, '');
  return digits.length <= 15 || String(number) === cell.replace(/(\.\d*?)0*$/, '$1').replace(/\.$/, '') ? number : cell;
}

/** TypeORM reads results as text, where the server prints a FLOAT to six digits unless it has a scale. */
function printedFloat(cell: number, decimals: number): number {
  return Number(decimals < NO_FIXED_DECIMALS ? cell.toFixed(decimals) : cell.toPrecision(6));
}

/** 1.1, not 1.100000023841858. */
function shortestFloat(cell: number): number {
  for (let digits = 6; digits < 9; digits++) {
    const short = Number(cell.toPrecision(digits));
    if (Math.fround(short) === cell) return short;
  }
  return Number(cell.toPrecision(9));
}

/** A zero date is an invalid Date, as it is from mysql2. */
function readDate(cell: string, timezone: string): Date {
  const time = cell.length > 10 ? cell.slice(11, 23) : '00:00:00';
  return new Date(`${cell.slice(0, 10)}T${time}${timezone === 'local' ? '' : timezone}`);
}
