import type { ColumnDefinition, Statement } from 'better-sqlite3';
import { BoundedCache } from '../../../sql/bounded-cache.js';
import type { ResultColumn } from '../../driver-connection.js';

const CACHED_SHAPES = 1000;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:\d\d)?)?$/;

/** Reads a result's columns by their declared types. Any column may hold any kind of value: one that does not fit stays. */
export class SqliteColumns {
  private readonly shapes = new BoundedCache<string, readonly ResultColumn[]>(CACHED_SHAPES);
  private readonly latest = new WeakMap<object, [readonly ColumnDefinition[], readonly ResultColumn[]]>();

  /** The same as `of`, and faster when a kept statement has the columns that it had the last time. */
  ofStatement(statement: Pick<Statement, 'columns'>): readonly ResultColumn[] {
    const definitions = statement.columns();
    const [known, columns] = this.latest.get(statement) ?? [];
    const isSame = ({ name, type }: ColumnDefinition, at: number): boolean =>
      name === known![at].name && type === known![at].type;
    if (known?.length === definitions.length && definitions.every(isSame)) return columns!;
    const current = this.of(definitions);
    this.latest.set(statement, [definitions, current]);
    return current;
  }

  of(definitions: readonly ColumnDefinition[]): readonly ResultColumn[] {
    let shape = '';
    for (const { name, type } of definitions) shape += `${name}\0${type ?? ''}\0`;
    return this.shapes.get(shape) ?? this.shapes.set(shape, definitions.map(resultColumn));
  }
}

function resultColumn({ name, type }: ColumnDefinition): ResultColumn {
  const declared = type?.toLowerCase() ?? '';
  const parsePlain = plainParser(declared);
  return parsePlain ? { name, parse: exactNumber, parsePlain } : { name, parse: exactNumber, int64: 'bigint' };
}

function plainParser(declared: string): ((cell: unknown) => unknown) | undefined {
  if (/^bool(ean)?$/.test(declared)) return (cell) => (cell === 1n ? true : cell === 0n ? false : exactNumber(cell));
  if (/^(datetime|timestamp)/.test(declared)) return readDateTime;
  if (declared === 'date')
    return (cell) => (typeof cell === 'string' && DATE_TIME.exec(cell)?.[1]) || exactNumber(cell);
  if (/^jsonb?$/.test(declared)) return readJson;
  const decimal = /^(?:numeric|decimal)\s*(?:\(\s*\d+\s*(?:,\s*(\d\d?)\s*)?\))?$/.exec(declared);
  if (decimal) return (cell) => decimalText(cell, Number(decimal[1] ?? 0));
  return undefined;
}

/** The driver would round an integer past 2^53; it becomes its digits, as on the other databases. */
function exactNumber(cell: unknown): unknown {
  if (typeof cell !== 'bigint') return cell;
  const number = Number(cell);
  return Number.isSafeInteger(number) ? number : String(cell);
}

function readDateTime(cell: unknown): unknown {
  const parts = typeof cell === 'string' ? DATE_TIME.exec(cell) : null;
  if (!parts) return exactNumber(cell);
  const [, day, time = '00:00', zone = 'Z'] = parts;
  const date = new Date(`${day}T${time}${zone}`);
  return Number.isNaN(date.getTime()) ? cell : date;
}

function readJson(cell: unknown): unknown {
  if (typeof cell !== 'string') return exactNumber(cell);
  try {
    return JSON.parse(cell);
  } catch {
    return cell;
  }
}

/** Pads to the declared scale but never rounds to it, since SQLite did not when it stored the value. */
function decimalText(cell: unknown, scale: number): unknown {
  if (typeof cell === 'bigint') return scale === 0 ? String(cell) : `${cell}.${'0'.repeat(scale)}`;
  if (typeof cell !== 'number') return cell;
  const digits = /^(-?\d+)(?:\.(\d+))?$/.exec(String(cell));
  if (!digits) return String(cell);
  const fraction = (digits[2] ?? '').padEnd(scale, '0');
  return fraction ? `${digits[1]}.${fraction}` : digits[1];
}
