import type { Dialect } from '../dialect/dialect.js';
import { bind } from './clause.js';
import type { EntityTable } from './model/entity-table.js';
import type { Field } from './model/field.js';
import type { TableAlias } from './model/table-alias.js';

/** Which rows a call asks for. */
export interface Visibility {
  /** What becomes of soft-deleted rows. Default: `'hidden'`. */
  readonly deleted?: 'hidden' | 'included' | 'only';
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
  readonly field: Field;
  /** `column = ...` */
  assignment(state: 'deleted' | 'live', values: unknown[]): string;
}

/** The row filters of one entity. */
export interface RowFilters {
  readonly all: readonly RowFilter[];
  /** It is one of `all`. */
  readonly softDelete: SoftDelete | undefined;
}

/** To add a row filter, add it here. */
export function rowFiltersOf(table: EntityTable, dialect: Dialect): RowFilters {
  const softDelete = table.deleteDate && deleteDateFilter(table.deleteDate, dialect);
  const inheritance = table.discriminator && inheritanceFilter(table, table.discriminator);
  return { all: [softDelete, inheritance].filter((filter) => filter !== undefined), softDelete };
}

function deleteDateFilter(field: Field, { writes }: Dialect): SoftDelete {
  return {
    field,
    condition: (alias, { deleted }) =>
      deleted === 'included' ? undefined : `${alias.column(field)} is ${deleted === 'only' ? 'not null' : 'null'}`,
    assignment: (state) => `${field.name} = ${state === 'live' ? 'null' : writes.now(field.column)}`,
  };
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
