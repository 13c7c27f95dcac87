// This folder confines CRUD to one tenant. tenant-filter.ts is the row filter, and says which tenant a write may store.
// The statement builder shows every INSERT and UPDATE to this file, which also checks where their foreign keys lead.

import type { EntityMetadata } from 'typeorm';
import { TenantError } from '../../errors/usage.errors.js';
import { tenantColumnOf } from '../../mapping/tenant-column.js';
import type { Precondition, Sql } from '../../sql/fragment.js';
import type { Database } from '../../transaction/database.js';
import { allOf, chunks, concat } from '../clause.js';
import type { Key } from '../model/entity-table.js';
import { WITH_DELETED } from '../row-filters.js';
import type { Insert, StatementBuilder, Update, WriteCheck } from '../statement-builder.js';
import { type TenantReference, tenantReferencesOf } from './tenant-references.js';

type Read = (select: Sql) => Promise<readonly unknown[]>;
type Cells = readonly unknown[];

const KEYS_PER_LOOKUP = 500;

/** Refuses a write that would store another tenant's id, or refer to another tenant's row. */
export class TenantWriteCheck implements WriteCheck {
  private known: { readonly references: readonly TenantReference[]; readonly foreignKeys: unknown } | undefined;

  constructor(
    private readonly statements: StatementBuilder,
    private readonly database: Database,
    private readonly builderOf: (entity: EntityMetadata) => StatementBuilder,
  ) {}

  insert({ rows, onConflict }: Insert): Precondition | undefined {
    for (const cells of rows) this.statements.filters.tenant?.assertStores(cells, true);
    return this.forEachReference((reference) => {
      const given = rows.map((cells) => keyOf(cells, reference)).filter(mayRefer);
      // A part that an insert leaves out is NULL, but an upsert would keep the stored one.
      if (onConflict && given.some((key) => key.includes(undefined))) throw this.incomplete(reference);
      const keys = byText(given);
      for (const text of this.keysStoredBy(rows, reference, onConflict?.keys)) keys.delete(text);
      return keys.size > 0 ? (read): Promise<boolean> => this.areOwn(reference, [...keys.values()], read) : undefined;
    });
  }

  update(update: Update): Precondition | undefined {
    const { changes } = update.set;
    const { filters, writing } = this.statements;
    for (const { cells } of changes) filters.tenant?.assertStores(cells, false);
    return this.forEachReference((reference) => {
      const given = changes
        .map(({ cells, key }) => ({ row: key, key: keyOf(cells, reference) }))
        .filter(({ key }) => mayRefer(key));
      if (given.length === 0) return undefined;
      const whole = [...byText(given.map(({ key }) => key)).values()];
      const strays = given
        .filter(({ key }) => key.includes(undefined))
        .map(({ row, key }) =>
          this.straysAfter(row ? { ...update, where: writing.hasKey([row]) } : update, reference, key),
        );
      return async (read): Promise<boolean> => {
        for (const select of strays) if ((await read(select)).length > 0) return false;
        return await this.areOwn(reference, whole, read);
      };
    });
  }

  /** `checkOf` gives a test that the rows referred to are the tenant's own, if the write refers to any. */
  private forEachReference(
    checkOf: (reference: TenantReference) => ((read: Read) => Promise<boolean>) | undefined,
  ): Precondition | undefined {
    if (this.database.tenancy!.isAcrossTenants) return undefined;
    const checks = this.references().flatMap((reference) => {
      const check = checkOf(reference);
      return check ? [{ reference, check }] : [];
    });
    if (checks.length === 0) return undefined;
    return async (read) => {
      const passed = await Promise.all(checks.map(({ check }) => check(read)));
      const { reference } = checks[passed.indexOf(false)] ?? {};
      if (!reference) return;
      // A row that is another's and one that is not there get the same answer, which so tells nothing of others.
      throw new TenantError(
        `${subjectOf(reference)} refers to no ${reference.target.table.entity.name} of the current tenant. Nothing was written.`,
      );
    };
  }

  private references(): readonly TenantReference[] {
    const { tenancy, dataSource } = this.database;
    const { foreignKeys } = this.statements.table.catalog;
    if (this.known && this.known.foreignKeys === foreignKeys) return this.known.references;
    const references = tenantReferencesOf(this.statements, dataSource.entityMetadatas, (entity) =>
      tenantColumnOf(entity, tenancy!.property) ? this.builderOf(entity) : undefined,
    );
    this.known = { references, foreignKeys };
    return references;
  }

  /** A row may refer to another of the same statement. An upsert by other columns may not store the key that it is given. */
  private keysStoredBy(
    rows: readonly Cells[],
    { target, targetFields }: TenantReference,
    conflictKeys: Insert['fields'] | undefined,
  ): Iterable<string> {
    const { table, filters } = this.statements;
    if (target.table.name !== table.name || !filters.tenant) return [];
    const own = targetFields.map(({ name }) => table.fields.find((field) => field.name === name));
    if (own.some((field) => !field || conflictKeys?.every(({ slot }) => slot !== field.slot))) return [];
    return byText(rows.map((cells) => own.map((field) => cells[field!.slot]))).keys();
  }

  private async areOwn({ target, targetFields }: TenantReference, keys: readonly Key[], read: Read): Promise<boolean> {
    const list = `distinct ${targetFields.map(({ name }) => name).join(', ')}`;
    const count = async (some: readonly Key[], lock?: 'update'): Promise<number> =>
      (await read(target.select({ ...WITH_DELETED, list, where: target.reading.hasKey(some, targetFields), lock })))
        .length;
    const { dialect } = this.database;
    // MySQL reads a transaction's snapshot unless it locks, whereas a foreign key sees every committed row.
    const lock = dialect.writes.lastInsert && this.database.provider().inTransaction ? 'update' : undefined;
    for (const chunk of chunks(keys, KEYS_PER_LOOKUP)) {
      if ((await count(chunk)) === chunk.length) continue;
      if (chunk.length === 1 && !lock) return false;
      // Two keys may be one to the database, as 'a' and 'A' are under some collations.
      for (const key of chunk) if ((await count([key], lock)) === 0) return false;
    }
    return true;
  }

  /** For an update of some columns of a foreign key: a row whose whole key would then lead to none of the tenant's. */
  private straysAfter(update: Update, { fields, target, targetFields }: TenantReference, key: Key): Sql {
    const { writing } = this.statements;
    const alias = target.alias('artery_target');
    const values: unknown[] = [];
    const matches = targetFields.map((field, at) =>
      key[at] === undefined
        ? `${alias.column(field)} = ${writing.qualified(fields[at])}`
        : field.compare(alias.column(field), '=', key[at], values),
    );
    const kept = fields
      .filter((_, at) => key[at] === undefined)
      .map((field) => `${writing.qualified(field)} is not null`);
    const found = target.subquery({ ...WITH_DELETED, alias, list: '1', where: { text: allOf(matches), values } });
    const rows = update.where?.text ? concat(update.where, ' and ') : '';
    const where = concat(rows, `${allOf(kept)} and not exists (`, found, ')');
    return this.statements.exists({ deleted: update.deleted, alias: writing, where });
  }

  private incomplete(reference: TenantReference): TenantError {
    return new TenantError(
      `An upsert must give all of ${subjectOf(reference)} or none, so that their row can be found among the tenant's.`,
    );
  }
}

function keyOf(cells: Cells, { fields }: TenantReference): Key {
  return fields.map(({ slot }) => cells[slot]);
}

/** A foreign key with a NULL in it refers to nothing. */
function mayRefer(key: Key): boolean {
  return !key.includes(null) && key.some((cell) => cell !== undefined);
}

/** The whole ones among `keys`, each once. */
function byText(keys: readonly Key[]): Map<string, Key> {
  const textOf = (cell: unknown): unknown => (typeof cell === 'object' ? cell : String(cell as string));
  return new Map(keys.filter((key) => !key.includes(undefined)).map((key) => [JSON.stringify(key.map(textOf)), key]));
}

function subjectOf({ fields }: TenantReference): string {
  return fields.map(({ subject }) => subject).join(', ');
}
