import { types } from 'node:util';
import { Logger } from '@nestjs/common';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { ResultColumn } from '../../driver-connection.js';
import { postgresColumnKeyset } from '../syntax/postgres.keyset.js';
import { fasterParser, type Parser } from './postgres.integers.js';
import type { PgClient, PgField } from './postgres.internals.js';

const OID = {
  int8: 20,
  int8Array: 1016,
  textArray: 1009,
  date: 1082,
  timestamp: 1114,
  timestamptz: 1184,
  dateArray: 1182,
  numericArray: 1231,
  refcursor: 1790,
};
// The built-in booleans, numbers, texts, bytes, dates, times and uuid. json, point and others have no order.
const ORDERED = new Set([16, 17, 19, 20, 21, 23, 25, 700, 701, 1042, 1043, 1082, 1083, 1114, 1184, 1186, 1700, 2950]);
const MAX_COLUMN_SETS = 2000;

/** The columns of a result, with the type parsers that they were built on. */
export class ColumnSet {
  readonly columns: readonly ResultColumn[];
  private readonly parsers: [oid: number, parser: Parser][];

  constructor(fields: readonly PgField[], client: PgClient) {
    const oids = new Set(fields.map((field) => field.dataTypeID));
    this.parsers = [...oids].map((oid) => [oid, client.getTypeParser(oid, 'text')]);
    this.columns = fields.map((field) => ({
      ...columnOf(field, client),
      unordered: !ORDERED.has(field.dataTypeID),
      keyset: postgresColumnKeyset(field.dataTypeID),
    }));
  }

  /** An app may set a type parser at any time. */
  isCurrent(client: PgClient): boolean {
    for (const [oid, parser] of this.parsers) if (client.getTypeParser(oid, 'text') !== parser) return false;
    return true;
  }
}

/** Gives equal columns one identity across connections, so that their row mapper is compiled once. */
export class PostgresColumns {
  private readonly bySignature = new BoundedCache<string, ColumnSet>(MAX_COLUMN_SETS);

  of(fields: readonly PgField[], client: PgClient): ColumnSet {
    let signature = '';
    for (const { name, dataTypeID } of fields) signature += `${name}\0${dataTypeID}\0`;
    const known = this.bySignature.get(signature);
    return known?.isCurrent(client) ? known : this.bySignature.set(signature, new ColumnSet(fields, client));
  }
}

// Describes one column. Artery has its own rules for dates, decimals and 64-bit integers, but uses a parser that the
// app has set, which it detects by parsing a sample. The exception is a parser that makes a number of a 64-bit integer,
// since that would round.
function columnOf({ name, dataTypeID }: PgField, client: PgClient): ResultColumn {
  const parse = client.getTypeParser(dataTypeID, 'text');
  switch (dataTypeID) {
    case OID.int8: {
      const sample = parse('1');
      return { name, parse, int64: sample === '1' || sample === 1 ? 'digits' : undefined };
    }
    case OID.int8Array:
      return { name, parse, int64: (parse('{1}') as unknown[])[0] === '1' ? 'digits' : undefined };
    case OID.date:
      return { name, parse, parsePlain: types.isDate(parse('2000-01-01')) ? String : parse };
    case OID.timestamp:
    case OID.timestamptz:
      return { name, parse: warningOfStyle(name, parse) };
    case OID.dateArray: {
      const standard = types.isDate((parse('{2000-01-01}') as unknown[])[0]);
      return { name, parse, parsePlain: standard ? client.getTypeParser(OID.textArray, 'text') : parse };
    }
    case OID.numericArray: {
      if ((parse('{0.5}') as unknown[])[0] !== 0.5) return { name, parse };
      const parsePlain = client.getTypeParser(OID.textArray, 'text');
      return { name, parse: (text: string) => numbersWhereExact(parsePlain(text)), parsePlain };
    }
    case OID.refcursor:
      return { name, parse, isCursor: true };
    default:
      return { name, parse: fasterParser(dataTypeID, parse) };
  }
}

/** pg reads timestamps in the ISO style only, and makes null of any other. */
function warningOfStyle(name: string, parse: Parser): Parser {
  let hasWarned = false;
  return (text) => {
    const value = parse(text);
    if (value === null && !hasWarned) {
      hasWarned = true;
      new Logger('Artery').warn(
        `The column "${name}" holds a timestamp that is read as null, because pg reads only the ISO style. ` +
          "Give the DataSource extra: { options: '-c DateStyle=ISO' }.",
      );
    }
    return value;
  };
}

/** TypeORM gives the elements of a `numeric[]` as numbers. One that a number would round stays text. */
function numbersWhereExact(value: unknown): unknown {
  if (typeof value !== 'string') return Array.isArray(value) ? value.map(numbersWhereExact) : value;
  const number = Number(value);
  const digits = (text: string): string => text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '');
  return digits(String(number)) === digits(value) ? number : value;
}
