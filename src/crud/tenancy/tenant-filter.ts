import { InvalidArgumentError, TenantError } from '../../errors/usage.errors.js';
import { tenantColumnOf } from '../../mapping/tenant-column.js';
import type { TenantContext } from '../../transaction/tenancy/tenant-context.js';
import { isSameValue } from '../input/read-values.js';
import type { EntityTable } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { TableAlias } from '../model/table-alias.js';

/** The row filter that confines an entity to the current tenant. It also decides which tenant a write may store. */
export class TenantFilter {
  /** The first field of the tenant's column, whose `index` is its `slot`. */
  readonly field: Field;
  /** All fields of that column: a relation may share it. */
  private readonly sharing: readonly Field[];

  private constructor(
    private readonly table: EntityTable,
    private readonly declared: Field,
    private readonly tenancy: TenantContext,
  ) {
    this.field = table.fields[declared.slot];
    this.sharing = table.fields.filter(({ slot }) => slot === declared.slot);
  }

  /** A junction table's columns have names that TypeORM made up, and are no property of the app's. */
  static of(table: EntityTable, tenancy: TenantContext | undefined): TenantFilter | undefined {
    const column = tenancy && !table.entity.isJunction && tenantColumnOf(table.entity, tenancy.property);
    if (!column) return undefined;
    const field = table.fields.find((each) => each.column === column);
    return new TenantFilter(
      table,
      field ?? table.fields.find((each) => each.column.databaseName === column.databaseName)!,
      tenancy,
    );
  }

  get guard(): Field | undefined {
    return this.tenancy.isAcrossTenants ? undefined : this.field;
  }

  condition(
    alias: TableAlias,
    { ofOtherTenants }: { readonly ofOtherTenants?: boolean },
    values: unknown[],
  ): string | undefined {
    if (this.tenancy.isAcrossTenants) return undefined;
    const isOwn = this.declared.compare(alias.column(this.field), '=', this.cell(), values);
    return ofOtherTenants ? `(${isOwn}) is not true` : isOwn;
  }

  /** Refuses an argument that names another tenant. With `fills`, one that names none gets the current one. */
  admit(copies: readonly { readonly entity: object }[], fills: boolean): void {
    if (this.tenancy.isAcrossTenants) return;
    const cell = this.cell();
    for (const { entity } of copies) this.admitOne(entity, cell, fills);
  }

  /** Puts the tenant among the cells of a new row. */
  fill(cells: unknown[]): void {
    const { slot, subject } = this.field;
    if (!this.tenancy.isAcrossTenants) {
      const cell = this.cell();
      if (cells[slot] !== undefined && cells[slot] !== null) this.assertOwn(cells[slot], cell);
      cells[slot] = cell;
    } else if (cells[slot] === undefined && !this.field.column.isGenerated) {
      throw new TenantError(
        `${subject} is missing, and acrossTenants has no tenant to give a new row. Give it a value.`,
      );
    }
  }

  /** Refuses the cells of an INSERT that lack the tenant, and those of any write that have another. */
  assertStores(cells: readonly unknown[], isNew: boolean): void {
    const given = cells[this.field.slot];
    if (!this.tenancy.isAcrossTenants && (isNew || given !== undefined)) this.assertOwn(given, this.cell());
  }

  private admitOne(entity: object, cell: unknown, fills: boolean): void {
    const given = this.sharing.map((field) => [field, field.column.getEntityValue(entity) as unknown] as const);
    for (const [field, value] of given) {
      if (value !== undefined && value !== null) this.assertOwn(field.cellOf(value), cell);
    }
    const { column } = this.declared;
    const isEmpty = given.every(([, value]) => value === undefined);
    // Setting a column of a relation would make up a related entity.
    if (fills && isEmpty && !column.relationMetadata) column.setEntityValue(entity, this.tenancy.current());
  }

  private assertOwn(given: unknown, own: unknown): void {
    const folds = this.declared.column.type === 'uuid' && typeof given === 'string' && typeof own === 'string';
    if (folds ? given.toLowerCase() === own.toLowerCase() : isSameValue(given, own)) return;
    throw new TenantError(
      `${this.declared.subject} is not the current tenant. Leave it out; to move a row, use tenancy.acrossTenants.`,
    );
  }

  /** The current tenant, as the column stores it. */
  private cell(): unknown {
    const id = this.tenancy.require(this.table.entity.name);
    try {
      const cell = this.declared.cellOf(id);
      if (cell !== undefined && cell !== null) return cell;
    } catch (error) {
      if (!(error instanceof InvalidArgumentError)) throw error;
    }
    throw new TenantError(`The current tenant's id is no value that ${this.declared.subject} can hold.`);
  }
}
