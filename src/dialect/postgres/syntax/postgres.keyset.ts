import type { ColumnKeyset } from '../../keyset-syntax.js';

const EPOCH = Date.UTC(2000, 0, 1);
const DAY_MS = 86_400_000;
const DAY_MICROSECONDS = 86_400_000_000n;
const DAYS_IN_400_YEARS = 146_097;
const INT32_MAX = 2 ** 31 - 1;
const INT64_MAX = 2n ** 63n - 1n;

/**
 * These types print as the session says: DateStyle, TimeZone, IntervalStyle, extra_float_digits, bytea_output and
 * lc_monetary. So a cursor reads their binary form, and writes it as text that every session reads alike. Where it
 * keeps the bytes, pg binds them in the binary format.
 */
const BY_TYPE = new Map<number, ColumnKeyset>([
  [17, binary('byteasend', (bytes) => `\\x${bytes.toString('hex')}`)],
  [700, binary('float4send', (bytes) => String(bytes.readFloatBE()))],
  [701, binary('float8send', (bytes) => String(bytes.readDoubleBE()))],
  [790, binary('cash_send')],
  [1082, binary('date_send', dateText)],
  [1114, binary('timestamp_send', (bytes) => timestampText(bytes, ''))],
  [1184, binary('timestamptz_send', (bytes) => timestampText(bytes, '+00'))],
  [1186, binary('interval_send', intervalText)],
  // Arrays of the types above, and of the ranges below.
  ...each([791, 1001, 1021, 1022, 1115, 1182, 1185, 1187, 3909, 3911, 3913], binary('array_send')),
  // Ranges and multiranges of dates and timestamps.
  ...each([3908, 3910, 3912], binary('range_send')),
  ...each([4533, 4534, 4535], binary('multirange_send')),
]);

export function postgresColumnKeyset(typeOid: number): ColumnKeyset | undefined {
  return BY_TYPE.get(typeOid);
}

function binary(send: string, valueOf: (bytes: Buffer) => unknown = (bytes) => bytes): ColumnKeyset {
  return {
    selectAs: (column) => `pg_catalog.encode(pg_catalog.${send}(${column}), 'hex')`,
    read: (hex: string) => valueOf(Buffer.from(hex, 'hex')),
  };
}

function each(oids: readonly number[], keyset: ColumnKeyset): [number, ColumnKeyset][] {
  return oids.map((oid) => [oid, keyset]);
}

function dateText(bytes: Buffer): string {
  const days = bytes.readInt32BE();
  return Math.abs(days) >= INT32_MAX ? infinity(days > 0) : isoText(days, '');
}

function timestampText(bytes: Buffer, zone: string): string {
  const microseconds = bytes.readBigInt64BE();
  if (microseconds === INT64_MAX || microseconds < -INT64_MAX) return infinity(microseconds > 0n);
  const ofDay = ((microseconds % DAY_MICROSECONDS) + DAY_MICROSECONDS) % DAY_MICROSECONDS;
  const clock = new Date(Number(ofDay / 1000n)).toISOString().slice(11, 19);
  const fraction = String(ofDay % 1_000_000n).padStart(6, '0');
  return isoText(Number((microseconds - ofDay) / DAY_MICROSECONDS), ` ${clock}.${fraction}${zone}`);
}

/** `days` counts from 2000-01-01. PostgreSQL has more years than a Date, but the calendar repeats every 400. */
function isoText(days: number, time: string): string {
  const cycles = Math.floor(days / DAYS_IN_400_YEARS);
  const date = new Date(EPOCH + (days - cycles * DAYS_IN_400_YEARS) * DAY_MS);
  const year = date.getUTCFullYear() + cycles * 400;
  const digits = String(year > 0 ? year : 1 - year).padStart(4, '0');
  return `${digits}${date.toISOString().slice(4, 10)}${time}${year > 0 ? '' : ' BC'}`;
}

function intervalText(bytes: Buffer): string {
  const [microseconds, days, months] = [bytes.readBigInt64BE(), bytes.readInt32BE(8), bytes.readInt32BE(12)];
  // From PostgreSQL 17, an interval with every field at its limit is infinite.
  if (months === days && Math.abs(days) >= INT32_MAX && (microseconds === INT64_MAX || microseconds < -INT64_MAX)) {
    return infinity(days > 0);
  }
  // Under sql_standard, a leading minus covers the fields that have no sign. Before PostgreSQL 15, a field holds 32 bits.
  const signed = (value: number | bigint): string => (value < 0 ? String(value) : `+${value}`);
  const hours = microseconds / 3_600_000_000n;
  const [seconds, rest] = [(microseconds % 3_600_000_000n) / 1_000_000n, microseconds % 1_000_000n];
  return `${signed(months)} mons ${signed(days)} days ${signed(hours)} hours ${signed(seconds)} secs ${signed(rest)} usecs`;
}

function infinity(positive: boolean): string {
  return positive ? 'infinity' : '-infinity';
}
