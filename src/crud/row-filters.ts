import type { Dialect } from '../dialect/dialect.js';
import { DefinitionError, InvalidArgumentError } from '../errors/usage.errors.js';
import type { SoftDeleteFlag } from '../statement/resource-options.js';
import type { Database } from '../transaction/database.js';
import { allOf, anyOf, bind } from './clause.js';
import { isSameValue } from './input/read-values.js';
import type { EntityTable } from './model/entity-table.js';
import type { Field } from './model/field.js';
import type { TableAlias } from './model/table-alias.js';
import { TenantFilter } from './tenancy/tenant-filter.js';

/** Which rows a call asks for. */
export interface Visibility {
  /** What becomes of soft-deleted rows. Default: `'hidden'`. */
  readonly deleted?: 'hidden' | 'included' | 'only';
  /** Asks for the rows that the tenant filter hides. It serves to explain a refusal, and no caller may get such a row. */
  readonly ofOtherTenants?: boolean;
}

export const LIVE_ROWS: Visibility = { deleted: 'hidden' };
export const WITH_DELETED: Visibility = { deleted: 'included' };

/** A rule that hides some rows of a table from every statement of CRUD. */
export interface RowFilter {
  /** Called for each statement. Gives what a row must satisfy, if anything, and binds its values to `values`. */
  condition(alias: TableAlias, visibility: Visibility, values: unknown[]): string | undefined;
  /** An upsert updates a stored row only if that row and the new one agree in this column. */
  readonly guard?: Field;
}

/** The filter that hides soft-deleted rows, and the assignments that mark them. */
export interface SoftDelete extends RowFilter {
  /** The flag column, and the value that a new row gets in it unless it has another. */
  readonly flag?: { readonly field: Field; readonly live: unknown };
  /** `column = ...`, for each column that marks a row. */
  assignment(state: State, values: unknown[]): string;
  /** The assignments with which an upsert brings a row back, but for the fields that it has `assigned` already. */
  revival(assigned: readonly Field[], values: unknown[]): string[];
}

type State = 'deleted' | 'live';

/** One column that marks a row as deleted. */
interface Mark {
  readonly field: Field;
  /** The condition that the column, written as `column`, shows that state. */
  shows(state: State, column: string, values: unknown[]): string;
  valueFor(state: State, values: unknown[]): string;
}

/** The row filters of one entity. */
export interface RowFilters {
  readonly all: readonly RowFilter[];
  /** The soft-delete filter. It is also in `all`, as the tenant filter is. */
  readonly softDelete: SoftDelete | undefined;
  readonly tenant: TenantFilter | undefined;
}

/** To add a row filter, add it here. */
export function rowFiltersOf(table: EntityTable, { dialect, tenancy }: Database, flag?: SoftDeleteFlag): RowFilters {
  const softDelete = softDeleteOf(table, dialect, flag);
  const inheritance = table.discriminator && inheritanceFilter(table, table.discriminator);
  const tenant = TenantFilter.of(table, tenancy);
  return { all: [tenant, softDelete, inheritance].filter((filter) => filter !== undefined), softDelete, tenant };
}

/** An entity may have both a flag and a delete date. A delete then sets both, and either one hides a row. */
function softDeleteOf(table: EntityTable, dialect: Dialect, flag: SoftDeleteFlag | undefined): SoftDelete | undefined {
  const { deleteDate } = table;
  const marks = flag ? [flagMark(table, flag)] : [];
  if (deleteDate && deleteDate.slot !== marks[0]?.field.slot) marks.push(dateMark(deleteDate, dialect));
  if (marks.length === 0) return undefined;
  const assign = (mark: Mark, state: State, values: unknown[]): string =>
    `${mark.field.name} = ${mark.valueFor(state, values)}`;
  return {
    flag: flag && { field: marks[0].field, live: flag.live },
    condition(alias, { deleted }, values) {
      if (deleted === 'included') return undefined;
      const state = deleted === 'only' ? 'deleted' : 'live';
      const conditions = marks.map((mark) => mark.shows(state, alias.column(mark.field), values));
      return state === 'live' ? allOf(conditions) : anyOf(conditions);
    },
    assignment: (state, values) => marks.map((mark) => assign(mark, state, values)).join(', '),
    revival: (assigned, values) =>
      marks.filter(({ field }) => !assigned.includes(field)).map((mark) => assign(mark, 'live', values)),
  };
}

function dateMark(field: Field, { writes }: Dialect): Mark {
  return {
    field,
    shows: (state, column) => `${column} is ${state === 'live' ? 'null' : 'not null'}`,
    valueFor: (state) => (state === 'live' ? 'null' : writes.now(field.column)),
  };
}

function flagMark(table: EntityTable, flag: SoftDeleteFlag): Mark {
  const field = flagField(table, flag);
  return {
    field,
    shows(state, column, values) {
      const cell = field.cellOf(flag.live);
      const isLive = cell === null ? `${column} is null` : field.compare(column, '=', cell, values);
      return state === 'live' ? isLive : `(${isLive}) is not true`;
    },
    valueFor(state, values) {
      values.push(field.cellOf(flag[state]));
      return field.placeholder;
    },
  };
}

function flagField(table: EntityTable, { property, live, deleted }: SoftDeleteFlag): Field {
  const candidates = table.fields.filter(
    ({ column, isWritable }) =>
      isWritable && !column.isPrimary && !column.isVersion && !column.isDiscriminator && !column.isVirtual,
  );
  const field = candidates.find(({ path }) => path === property);
  if (!field) {
    throw new DefinitionError(
      `The option softDelete names ${JSON.stringify(property)}, which is no column of ${table.entity.name} that can ` +
        `hold a flag. Name one of: ${candidates.map(({ path }) => path).join(', ')}.`,
    );
  }
  try {
    if (!isSameValue(field.cellOf(live), field.cellOf(deleted))) return field;
  } catch (error) {
    if (!(error instanceof InvalidArgumentError)) throw error;
    throw new DefinitionError(`A value of the option softDelete does not fit: ${error.message}`);
  }
  throw new DefinitionError(
    `${field.subject} stores the live and deleted of softDelete alike. Give two different values.`,
  );
}

/** Under single-table inheritance, a child entity sees only the rows of its own class and of its subclasses. */
function inheritanceFilter({ entity, variants }: EntityTable, discriminator: Field): RowFilter {
  const kinds = (): unknown[] => variants.map((variant) => discriminator.cellOf(variant.discriminatorValue));
  return {
    guard: discriminator,
    condition: (alias, _, values) =>
      entity.parentEntityMetadata ? `${alias.column(discriminator)} in (${bind(values, kinds())})` : undefined,
  };
}
