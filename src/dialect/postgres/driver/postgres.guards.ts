// The server infers a prepared statement's parameter types once, and keeps them when a migration or a new search_path
// changes its tables. It then silently casts each value through the old type: '01067' passes through integer into a
// text column, and text is compared with citext by case. The server does refuse a statement whose result columns have
// changed. So each statement gets a guard, which is a prepared statement that gives all the columns of its tables. The
// guard is described, and never run, just before the statement. If a table has changed, that fails and the statement is
// skipped. If not, the guard's locks keep the tables unchanged while the statement runs.

import { BoundedCache } from '../../../sql/bounded-cache.js';
import { type Token, tokenize } from '../../../sql/lexer.js';
import type { Syntax } from '../../../sql/syntax.js';
import type { Cells } from '../../driver-connection.js';

/** A guard's text; `''` for a statement that needs none; or `null` where no guard would see a change. */
export type GuardText = string | null;

const MAX_STATEMENTS = 2000;
const MAX_CACHED_TEXT = 20_000;
/** The server takes 1,664 columns in a select list. */
const MAX_COLUMNS = 1600;
/** Ends a statement that is kept for one tenant's search_path. Its guard must be kept for that one alone too. */
const SCHEMA_COMMENT = /\n\/\* schema \w+ \*\/$/;
const BEFORE_TABLE = new Set(['from', 'join', 'update', 'into', 'using', 'only', 'table']);
const AFTER_TABLES = new Set(['select', 'where', 'set', 'values', 'returning', 'group', 'order', 'having', 'window']);

// to_regclass raises an error for a schema that the role may not use, and an alias may be named like one.
const LOOKUP = `
  with name as (
    select kind, schema, name, pg_catalog.concat_ws('.', pg_catalog.quote_ident(schema), pg_catalog.quote_ident(name)) as written
    from pg_catalog.json_to_recordset($1::pg_catalog.json) as given (kind pg_catalog.text, schema pg_catalog.name, name pg_catalog.name)
  )
  select case when relkind in ('r', 'p') and not relhasrules then kind else 'table' end, written, relnatts
  from name join pg_catalog.pg_class on relname = name
  where kind in ('table', 'target') and relkind in ('r', 'p', 'v', 'm', 'f') and oid = case
    when pg_catalog.has_schema_privilege(pg_catalog.to_regnamespace(pg_catalog.quote_ident(schema)), 'usage') is not false
    then pg_catalog.to_regclass(written) end
  union all
  select kind, written, 1 from name join pg_catalog.pg_type on typname = name
  where kind = 'type' and schema is null and oid >= 16384 and typtype <> 'p' and pg_catalog.pg_type_is_visible(oid)
  union all
  select kind, written, 0 from name join pg_catalog.pg_proc on proname = name
  where kind = 'function' and oid >= 16384 and pronargs > 0 and not exists (
    select from pg_catalog.pg_depend where classid = pg_proc.tableoid and objid = pg_proc.oid and deptype = 'e'
  )
  order by 1, 2`;

// A column that has taken another type gives these values the same meaning through the old one, or refuses them.
// The integers are those that a `real` holds exactly.
const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,6})$/;
const UNALTERED = new Map([
  [16, /^(?:true|false)$/],
  [20, SMALL_INTEGER],
  [21, /^(?:0|-?[1-9]\d{0,3})$/],
  [23, SMALL_INTEGER],
  [2950, /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/],
]);

/** Whether an encoded value could come out differently if its parameter's type were out of date. */
export function needsGuard(oids: readonly number[], values: readonly unknown[]): boolean {
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value !== null && !(typeof value === 'string' && UNALTERED.get(oids[at])?.test(value))) return true;
  }
  return false;
}

/** The guards of one DataSource's statements, by the statement's text. */
export class StatementGuards {
  /** Counts the migrations that failed a transaction. No connection uses what it prepared before the last. */
  generation = 0;
  private byText = new BoundedCache<string, GuardText>(MAX_STATEMENTS);

  constructor(private readonly syntax: Syntax) {}

  /** Gives `undefined` until the rows of `lookUp` have been passed to `learn`. */
  of(text: string): GuardText | undefined {
    return text.length > MAX_CACHED_TEXT ? null : this.byText.get(text);
  }

  /** Asks the catalog which of the statement's names are tables, and types or functions of the app's own. */
  lookUp(text: string): { text: string; values: string[] } {
    const code = tokenize(text, this.syntax).filter(({ kind }) => kind !== 'space' && kind !== 'comment');
    return { text: LOOKUP, values: [JSON.stringify(namesIn(code))] };
  }

  /** Without rows, the lookup has failed. */
  learn(text: string, rows: readonly Cells[] | undefined): void {
    const guard = rows ? guardOf(rows as string[][]) : null;
    this.byText.set(text, guard && guard + (SCHEMA_COMMENT.exec(text)?.[0] ?? ''));
  }

  forget(text: string): void {
    this.byText.delete(text);
  }

  forgetAll(): void {
    this.generation++;
    this.byText = new BoundedCache(MAX_STATEMENTS);
  }
}

function guardOf(rows: readonly string[][]): GuardText {
  const named = (wanted: string): string[] => [
    ...new Set(rows.filter(([kind]) => kind === wanted).map(([, name]) => name)),
  ];
  // A function may be replaced by one with other argument types, which shows in no table.
  if (named('function').length > 0 || rows.reduce((sum, row) => sum + Number(row[2]), 0) > MAX_COLUMNS) return null;
  const tables = [...new Set([...named('target'), ...named('table')])].map((name, at) => `${name} t${at}`);
  const columns = [...(tables.length > 0 ? ['*'] : []), ...named('type').map((name) => `null::${name}`)].join(', ');
  if (columns === '') return '';
  const list = (keyword: string, names: string[]): string =>
    names.length > 0 ? ` ${keyword} ${names.join(', ')}` : '';
  // A write's guard takes a write's lock. One that first took a reader's could deadlock with a migration.
  return named('target').length > 0
    ? `/* artery guard */ delete from ${tables[0]}${list('using', tables.slice(1))} where false returning ${columns}`
    : `/* artery guard */ select ${columns}${list('from', tables)}`;
}

interface Name {
  /** A target is a table that is written. */
  readonly kind: 'table' | 'target' | 'type' | 'function';
  readonly schema: string | undefined;
  readonly name: string;
}

/** The names that stand where a table, a type or a function may. One too many does no harm. */
function namesIn(code: readonly Token[]): Name[] {
  const names = new Map<string, Name>();
  // For each open bracket, whether a list of tables is being read.
  const inFrom = [false];
  let expectsTable = false;
  for (let at = 0; at < code.length; at++) {
    const start = at;
    const previous = code[at - 1]?.text.toLowerCase();
    const parts = [identifierOf(code[at])];
    for (; parts[0] !== undefined && code[at + 1]?.text === '.'; at += 2) parts.push(identifierOf(code[at + 2]));
    const [name, schema] = parts.toReversed();
    const add = (kind: Name['kind']): unknown => name && names.set(`${kind} ${parts.join()}`, { kind, schema, name });
    if (expectsTable) add(isTarget(code, start) ? 'target' : 'table');
    if (previous === '::' || previous === 'as') add('type');
    if (code[at + 1]?.text === '(' && previous !== 'into') add('function');

    const word = parts.length === 1 ? code[at].text.toLowerCase() : '';
    if (word === '(') inFrom.push(expectsTable && previous !== 'using');
    else if (word === ')') inFrom.pop();
    else if (previous === 'distinct' && word === 'from') continue;
    else if (word === 'from' || word === 'using') inFrom[inFrom.length - 1] = true;
    else if (AFTER_TABLES.has(word) && !expectsTable) inFrom[inFrom.length - 1] = false;
    expectsTable = BEFORE_TABLE.has(word) || (word === '(' && expectsTable) || (word === ',' && inFrom.at(-1) === true);
  }
  return [...names.values()];
}

function isTarget(code: readonly Token[], at: number): boolean {
  const before = code.slice(Math.max(0, at - 3), at).map(({ text }) => text);
  return /(?:^| )(?:into|update|delete from)(?: only)?$/i.test(before.join(' '));
}

function identifierOf(token: Token | undefined): string | undefined {
  if (token?.kind === 'word') return token.text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  return token?.text.startsWith('"') ? token.text.slice(1, -1).replaceAll('""', '"') : undefined;
}
