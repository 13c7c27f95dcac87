import { randomUUID } from 'node:crypto';
import type { EntityMetadata } from 'typeorm';
import { allOf, type Clause } from '../clause.js';
import type { Crud } from '../crud.js';
import { cellsOf, type Values } from '../input/read-values.js';
import type { Key } from '../model/entity-table.js';
import type { Field } from '../model/field.js';
import type { Update } from '../statement-builder.js';
import type { ConflictTarget } from './conflict-target.js';

/** What an upsert does with a row that exists. Rows that share a statement have the same one. */
export interface OnConflict {
  readonly target: ConflictTarget;
  readonly clause: Clause;
  /** The clause may skip a stored row. The database reports no error for that, so the rows must be counted. */
  readonly guarded: boolean;
}

export interface NewRow {
  /** By `slot`. An `undefined` cell gets the column's default. */
  readonly cells: readonly unknown[];
  readonly conflict?: OnConflict;
  /** Runs in place of the INSERT, for a row that is known to exist. */
  readonly update?: Update;
}

export function keyIn({ cells }: NewRow, fields: readonly Field[]): Key {
  return fields.map(({ slot }) => cells[slot]);
}

/** The condition for the row that these cells were stored in. */
export function holdsKey(cells: readonly unknown[], key: readonly Field[]): Clause {
  const values: unknown[] = [];
  return { text: allOf(key.map((field) => field.holds(cells[field.slot], values))), values };
}

export function isZero(key: unknown): boolean {
  return key === 0 || key === 0n || key === '0';
}

export function insertableFields({ table }: Crud): Field[] {
  return table.fields.filter((field) => field.isWritable && field.column.isInsert && field !== table.discriminator);
}

/** Gives the cells that an INSERT stores: the entity's own, and those that TypeORM would supply. */
export function newCells(crud: Crud): (values: Values, variant: EntityMetadata) => unknown[] {
  const { version, discriminator } = crud.table;
  const fields = insertableFields(crud);
  const flag = crud.statements.filters.softDelete?.flag;
  const makesUuids = !crud.database.dataSource.driver.isUUIDGenerationSupported();
  const numbersZero = crud.dialect.writes.lastInsert !== undefined;
  return (values, variant) => {
    const cells = cellsOf(values, fields);
    for (const field of fields) {
      const { slot, column, stored } = field;
      if (!column.isGenerated && !stored?.isAutoIncrement) continue;
      const cell = cells[slot];
      // `id = 0` is how a class satisfies strict property initialization. MySQL numbers a zero of any type.
      const asksForNew = cell === 0 || (numbersZero && isZero(cell));
      if (cell !== undefined && !(cell === null && !column.isNullable) && !asksForNew) continue;
      const needsUuid = column.generationStrategy === 'uuid' && (makesUuids || stored?.hasDefault === false);
      cells[slot] = needsUuid ? field.cellOf(randomUUID()) : undefined;
    }
    if (flag?.field.column.isInsert && cells[flag.field.slot] === undefined) {
      cells[flag.field.slot] = flag.field.cellOf(flag.live);
    }
    if (version?.column.isInsert) cells[version.slot] ??= 1;
    if (discriminator) cells[discriminator.slot] = discriminator.cellOf(variant.discriminatorValue ?? variant.name);
    crud.statements.filters.tenant?.fill(cells);
    return cells;
  };
}
