import { createHash } from 'node:crypto';
import type { LeadingStatement } from '../../dialect/driver-connection.js';
import { DefinitionError, TenantError } from '../../errors/usage.errors.js';
import { BoundedCache } from '../../sql/bounded-cache.js';
import { describeValue } from '../../sql/describe-value.js';
import { isRecord } from '../../sql/value-kind.js';

type Entry = readonly [name: string, value: string | null];

/** These decide which table a name stands for: a `search_path` may hold `$user`, and skips what the role cannot use. */
const RESOLVE_NAMES = new Set(['search_path', 'role']);
const VALUE_TYPES = new Set(['string', 'number', 'bigint', 'boolean']);
const MAX_SCHEMA_COMMENTS = 10_000;

const schemaComments = new BoundedCache<string, string>(MAX_SCHEMA_COMMENTS);
/** By the number of settings. */
const texts: string[] = [];

/** The PostgreSQL settings of one tenant. They are set locally, so that they end with the transaction that sets them. */
export class TenantSettings {
  readonly entries: readonly Entry[];
  /** The statement that sets them, or none if there are none. */
  readonly statements: readonly LeadingStatement[];
  /**
   * Ends the text of each statement. What is known of a statement is cached by its text, and holds for one schema only,
   * so the comment differs wherever the tables may. It is empty unless the settings choose a schema.
   */
  readonly schemaComment: string;

  /** @param given What the app's `settings` function returned. */
  constructor(given: unknown) {
    if (!isRecord(given) || Symbol.toStringTag in given) {
      throw new DefinitionError(
        `tenancy.settings returned ${describeValue(given)}. Return a plain object, such as { 'app.tenant': String(id) }.`,
      );
    }
    this.entries = Object.entries(given).map(([name, value]) => [name.toLowerCase(), textOf(name, value)]);
    this.statements = this.entries.length > 0 ? [setLocally(this.entries)] : [];
    this.schemaComment = schemaCommentOf(this.entries.filter(([name]) => RESOLVE_NAMES.has(name)));
  }
}

/** Names and values are both bound. A null puts a setting back to its default. */
export function setLocally(entries: readonly Entry[]): LeadingStatement {
  const call = (_: Entry, at: number): string => `pg_catalog.set_config($${2 * at + 1}, $${2 * at + 2}, true)`;
  const values: unknown[] = [];
  for (const [name, value] of entries) values.push(name, value);
  return { text: (texts[entries.length] ??= `select ${entries.map(call).join(', ')}`), values };
}

function textOf(name: string, value: unknown): string {
  if (VALUE_TYPES.has(typeof value)) return String(value);
  throw new TenantError(`tenancy.settings gave ${describeValue(value)} for ${name}. Give each setting a string.`);
}

function schemaCommentOf(entries: readonly Entry[]): string {
  if (entries.length === 0) return '';
  const key = entries.join('\0');
  // A hash keeps what the tenant's id has added to the value out of the SQL.
  const hash = (): string => createHash('sha256').update(key).digest('hex').slice(0, 32);
  return schemaComments.get(key) ?? schemaComments.set(key, `\n/* schema ${hash()} */`);
}
